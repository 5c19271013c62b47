//! An illegal message is refused with position, cause and code, and its start is kept.

#![cfg(test)]

use trgw_h248::{Broken, ContextId, Encoding, ErrorCode, Message, Position, TransactionId};

#[test]
fn each_fault_has_its_code_and_cause() {
    let command = |text: &str| format!("!/2 mg T=1{{C=1{{{text}}}}}");
    for (text, code, cause) in [
        (String::new(), 400, "expected MEGACO/ and a version, found the end of the message"),
        ("!/2 [192.0.2.256] K{1}".into(), 400, "expected an IP address, found '192.0.2.256'"),
        ("!/4 mg K{1}".into(), 406, "version 4 is not supported"),
        ("!/2 mg".into(), 403, "expected a transaction, found the end of the message"),
        ("!/2 mg T=4294967296{}".into(), 403, "expected a number in range, found '4294967296'"),
        ("!/2 mg T=1{C=1{S=a}".into(), 403, "expected ',' or '}', found the end of the message"),
        ("!/2 mg T=1{}".into(), 422, "expected Context, found '}'"),
        ("!/2 mg T=1{C=x{S=a}}".into(), 422, "expected a context ID, found 'x'"),
        (command(""), 422, "expected a command, found '}'"),
        (command("Delete=a"), 443, "'Delete' is not a command"),
        (command("A={}"), 442, "expected a termination ID, found '{'"),
        (command("A=a{Medium{}}"), 444, "'Medium' is not a descriptor"),
        (command("S=a{E}"), 447, "the Events descriptor is not legal in Subtract"),
        (command("A=a{E,SG,E}"), 448, "Add has two Events descriptors"),
        (command("A=a{M{L{},L{}}}"), 448, "'L' appears twice"),
        (command("A=a{M{O{MO=SR,MO=IN}}}"), 456, "'MO' appears twice"),
        (command("A=a{M{O{MO=Up}}}"), 517, "expected a stream mode, found 'Up'"),
        (
            command("A=a{M{O{saf=ON}}}"),
            442,
            "expected a name of the form package/item, found 'saf'",
        ),
        (command("A=a{M{ST=1{L{}},R{}}}"), 442, "expected Stream or TerminationState, found 'R'"),
        (command("A=a{M{O{a/b=\"c}}}"), 442, "the quoted string never ends"),
        (command("AV=a"), 442, "AuditValue needs an Audit descriptor"),
        (command("SC=ROOT{SV{RE=901}}"), 442, "ServiceChange needs a Method"),
    ] {
        let error = text.parse::<Message>().unwrap_err();
        assert_eq!((error.code.0, error.cause.as_str()), (code, cause), "{text}");
    }
}

#[test]
fn text_errors_have_line_and_column() {
    let error = "!/2 mg\r\nT=1{\nC=1{\r  A=a{M{O{a/b=\"é\" ?".parse::<Message>().unwrap_err();
    assert_eq!(error.position, Position::Text { line: 4, column: 19 });
}

#[test]
fn both_encodings_keep_what_came_before_the_error() {
    let legal = "!/2 mg K{5} T=6{C=1{S=ip/1},C=2{S=ip/2,MF=ip/3{M{O{MO=LB}}}}}";
    let mut binary = legal.parse::<Message>().unwrap().encode(Encoding::Ber).unwrap();
    let mode = binary.windows(3).rposition(|octets| octets == [0x80, 1, 4]).unwrap();
    binary[mode + 2] = 9;
    let in_binary = Message::decode(&binary).unwrap_err();
    assert_eq!(
        (in_binary.position, in_binary.code),
        (Position::Offset(mode), ErrorCode::SYNTAX_IN_COMMAND)
    );

    let in_text = legal.replace("LB", "?").parse::<Message>().unwrap_err();
    assert_eq!(in_text.salvage, in_binary.salvage);
    let salvage = in_text.salvage;
    assert_eq!(
        (salvage.version, salvage.mid, salvage.transactions.len()),
        (Some(2), "mg".parse().ok(), 1)
    );
    let Broken::Request(request) = salvage.broken else { panic!() };
    assert_eq!((request.id, request.context), (TransactionId(6), Some(ContextId(2))));
    let commands: Vec<_> = request.actions.iter().map(|action| action.commands.len()).collect();
    assert_eq!(commands, [1, 1]);
}

#[test]
fn ber_names_what_it_cannot_carry() {
    for (command, cause) in [
        ("A=DS/4/24", "termination `DS/4/24` has no binary form"),
        ("A=ip/1/a/536870912", "termination `ip/1/a/536870912` has no binary form"),
        ("A=ip/1{M{O{acme/x=1}}}", "`acme/x` has no binary identifier"),
        ("A=ip/1{M{O{gm/saf=2}}}", "`2` is not a value of the type of `gm/saf`"),
        ("A=ip/1{M{L{y=1}}}", "the SDP line `y=1` has no binary form"),
    ] {
        let message: Message = format!("!/2 mg T=1{{C=1{{{command}}}}}").parse().unwrap();
        assert_eq!(message.encode(Encoding::Ber).unwrap_err().to_string(), cause);
    }
}
