//! The `[h248]` table, and `trgw h248 decode`.

use std::{fs, process::Command};

use anyhow::Result;
use trgw_h248::{Encoding, Message, tpkt};
use trgw_tests::{Side, binary};

/// Runs `trgw` on a file called `input`, and returns its output or its error.
fn run(arguments: &str, input: &[u8]) -> Result<Result<String, String>> {
    let folder = tempfile::tempdir()?;
    fs::write(folder.path().join("input"), input)?;
    let output =
        Command::new(binary()?).args(arguments.split(' ')).current_dir(&folder).output()?;
    let [printed, error] = [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
    Ok(if output.status.success() { Ok(printed) } else { Err(error) })
}

#[test]
fn a_fault_in_the_table_is_given_with_file_line_and_cause() -> Result<()> {
    let check =
        |key| run("check input", format!("[h248]\n{key}\n{}", Side::A.configuration()).as_bytes());
    assert!(check("")?.is_ok());
    for (key, cause) in [
        (r#"controler = []"#, "unknown field `controler`"),
        (r#"controllers = []"#, "name a controller"),
        (r#"controllers = ["192.0.2.9"]"#, "not an IP address with a port"),
        (r#"controllers = ["0.0.0.0:2944"]"#, "nothing can be sent"),
        (r#"controllers = ["192.0.2.9:1", "192.0.2.9:1"]"#, "listed twice"),
        (r#"listen = "[::1]:2944""#, "another IP version"),
        (r#"listen = "127.0.0.1:2945""#, "a controller's too"),
        (r#"transport = "tls""#, "expected one of `udp`, `tcp`, `sctp`"),
        (r#"version = 4"#, "version is from 1 to 3"),
        (r#"profile = "threegIx""#, "NAME/VERSION"),
        (r#"mid = "[192.0.2]""#, "a message identifier"),
        (r#"give_up_after = "0s""#, "from 100ms to 1h"),
    ] {
        let error = check(key)?.unwrap_err();
        assert!(error.contains("input:2:") && error.contains(cause), "{error}");
    }
    Ok(())
}

#[test]
fn a_message_prints_the_same_however_it_was_saved() -> Result<()> {
    let text = "!/2 [192.0.2.1]:2944\nT=7{C=3{MF=ip/5{M{ST=1{O{MO=SR,gm/saf=ON},R{\nv=0\n}}}}}}";
    let ber = text.parse::<Message>()?.encode(Encoding::Ber)?;
    let printed = run("h248 decode input", text.as_bytes())?.unwrap();
    assert!(
        printed.contains("Modify = ip/5") && printed.contains("Mode = SendReceive"),
        "{printed}"
    );
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let dump: String = ber.iter().map(|octet| format!("{octet:02x} ")).collect();
    let utf16 = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for saved in [tpkt::encode(&ber)?, ber, dump.into(), windows.into(), utf16] {
        assert_eq!(run("h248 decode input", &saved)?.as_ref(), Ok(&printed));
    }
    Ok(())
}

#[test]
fn what_is_no_message_is_refused_with_place_and_cause() -> Result<()> {
    for (input, cause) in [
        (&b"MEGACO/2 <a>\nT=1{C=1{Mend=ip/1}}"[..], "input: line 2, column 9: "),
        (b"\x30\x05\xa1", "input: byte "),
        (b"\x03\x00\x00\x20!/2", "frame 1 is cut short"),
        (b"\n", "it is empty"),
    ] {
        let error = run("h248 decode input", input)?.unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
    Ok(())
}
