//! Other people's messages decode, and survive being written again.

#![cfg(test)]

#[path = "support/vectors.rs"]
mod vectors;

use trgw_h248::{Body, EncodeError, Encoding, ErrorCode, Message, Transaction, TransactionId};

#[test]
#[ignore = "needs TRGW_VECTORS"]
fn every_legal_message_decodes_and_reads_the_same_as_text() {
    let all = vectors::legal();
    for (name, bytes) in &all {
        let message = Message::decode(bytes).unwrap_or_else(|error| panic!("{name}: {error}"));
        let is_text = Encoding::detect(bytes).unwrap().is_text();
        assert_eq!(is_text, name.ends_with(".txt"), "{name}");
        for form in [Encoding::Pretty, Encoding::Compact] {
            let written = message.encode(form).unwrap();
            let again = Message::decode(&written)
                .unwrap_or_else(|error| panic!("{name}: {error}\n{message}"));
            // Text has one spelling for a few things that BER tells apart, such as empty lists.
            assert_eq!(again.to_string(), message.to_string(), "{name}");
            assert!(!is_text || again == message, "{name}");
        }
    }
    println!("{} messages", all.len());
}

#[test]
#[ignore = "needs TRGW_VECTORS"]
fn ber_loses_nothing_after_the_first_conversion() {
    let (mut converted, mut refused) = (0, 0);
    for (name, bytes) in vectors::legal() {
        match vectors::ready_for_ber(&bytes).encode(Encoding::Ber) {
            Ok(binary) => {
                let text = Message::decode(&binary).unwrap().to_string();
                let again = text.parse::<Message>().unwrap().encode(Encoding::Ber).unwrap();
                assert_eq!(Message::decode(&again).unwrap().to_string(), text, "{name}");
                converted += 1;
            }
            Err(EncodeError::UnknownName(_) | EncodeError::Termination(_)) => refused += 1,
            Err(error) => panic!("{name}: {error}"),
        }
    }
    println!("{converted} converted; {refused} have names without a binary form");
    assert!(converted > 4 * refused);
}

#[test]
#[ignore = "needs TRGW_VECTORS"]
fn an_unquoted_ipv6_address_is_refused() {
    let bytes =
        std::fs::read(vectors::folder().join("ix-examples").join(vectors::ILLEGAL)).unwrap();
    let error = Message::decode(&bytes).unwrap_err();
    assert_eq!(error.code, ErrorCode::SYNTAX_IN_COMMAND);
    assert_eq!(error.cause, "expected ',' or '}', found ':'");
}

#[test]
#[ignore = "needs TRGW_VECTORS"]
fn double_wrapped_ber_is_reproduced_octet_for_octet() {
    let read = |name| std::fs::read(vectors::folder().join("ix-examples").join(name)).unwrap();
    for (source, expected) in [
        ("bit-hex.txt", "bit.ber"),
        ("bit-quoted.txt", "bit.ber"),
        ("tind-hex.txt", "tind.ber"),
        ("add-double-wrapped-enum-as-int.ber", "add-double-wrapped.ber"),
    ] {
        // The text examples differ from the binary ones in port and transaction identifier.
        let mut message = Message::decode(&read(source)).unwrap();
        if let Body::Transactions(transactions) = &mut message.body
            && let [Transaction::Request(request)] = &mut transactions[..]
        {
            request.id = TransactionId(1);
        }
        let expected = read(expected);
        message.mid = Message::decode(&expected).unwrap().mid;
        assert_eq!(message.encode(Encoding::Ber).unwrap(), expected, "{source}");
    }
}
