//! `trgw check`, and the configuration that `trgw run` reads in the same way.

use std::{fs, process::Command};

use anyhow::Result;
use trgw_tests::binary;

pub const GOOD: &str = "\
# Gränsen
translation = \"ts29162\"

[[realm]]
name = \"peer\"
interface = \"eth0\"
addresses = [\"192.0.2.1\"]
ports = \"10000-29999\"
";

/// Whether `command` takes the file, and what it says with the file's folder left out.
pub fn read(command: &str, bytes: &[u8]) -> Result<(bool, String)> {
    let folder = tempfile::tempdir()?;
    fs::write(folder.path().join("trgw.toml"), bytes)?;
    let output = Command::new(binary()?)
        .args([command, "--config", "trgw.toml"])
        .current_dir(&folder)
        .output()?;
    Ok((output.status.success(), String::from_utf8([output.stdout, output.stderr].concat())?))
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() -> Result<()> {
    for text in [GOOD.to_owned(), GOOD.replace("29999", "99999")] {
        let (clean, windows) = (read("check", text.as_bytes())?, text.replace('\n', "\r\n"));
        assert_eq!(clean.0, text == GOOD);
        let utf16 =
            |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
        let marked = format!("\u{feff}{windows}");
        let saved: [Vec<u8>; 5] = [
            windows.clone().into(),
            marked.clone().into(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(&windows, u16::to_le_bytes),
        ];
        for bytes in saved {
            assert_eq!(read("check", &bytes)?, clean);
        }
    }
    Ok(())
}

#[test]
fn a_fault_is_given_with_file_line_and_cause() -> Result<()> {
    let again = GOOD[GOOD.find("[[realm]]").unwrap()..].replace("peer", "ims");
    let beside =
        |n| again.replace("ims", &format!("r{n}")).replace("10000-29999", &format!("{n}00-{n}99"));
    for (text, place, cause) in [
        (GOOD.replace("ts29162", "nat64"), "2:15", "expected `ts29162` or `rfc7915`"),
        (GOOD.replace("interface", "interfaec"), "6:1", "unknown field `interfaec`"),
        (GOOD.replace("192.0.2.1", "192.0.2.256"), "7:13", "invalid IP address"),
        (GOOD.replace("192.0.2.1", "127.0.0.1"), "7:14", "a loopback address"),
        (GOOD.replace("10000-29999", "29999-10000"), "8:9", "runs backwards"),
        (GOOD.replace("10000-29999", "10001-10002"), "8:9", "no even port"),
        (GOOD.replace("\"peer\"", "\"peer"), "5:13", "string"),
        (format!("{GOOD}emergency_reserve = 10001"), "9:21", "only 10000 port pairs"),
        (format!("max_backlog = 0\n{GOOD}"), "1:15", "from 1 to 4000"),
        (format!("{GOOD}peers = []"), "9:9", "leave peers out"),
        (format!("{GOOD}peers = [\"192.0.2.9/24\"]"), "9:10", "is 192.0.2.0/24 meant"),
        (format!("{GOOD}peers = [\"anyone\"]"), "9:10", "not a prefix"),
        (format!("{GOOD}local_servers = [\"127.0.0.1\"]"), "9:17", "not an address with ports"),
        (format!("{GOOD}local_servers = [\"0.0.0.0:2-3\"]"), "9:17", "is unspecified"),
        (format!("{GOOD}local_servers = [\"[::1]:2-3\"]"), "9:18", "no address of this IP"),
        (format!("{GOOD}local_servers = [\"192.0.2.1:2-10000\"]"), "9:18", "has the ports"),
        (format!("{GOOD}[grpc]\nlisten = \"unix:/{}\"", "a".repeat(107)), "10:10", "107 bytes"),
        (
            format!("{GOOD}{}", (1..=16).map(beside).collect::<String>()),
            "87:14",
            "16 realms already share",
        ),
        (format!("{GOOD}{again}"), "13:9", "realm \"peer\" already has ports"),
        (
            format!("{GOOD}[grpc]\nlisten = \"192.0.2.1:50051\""),
            "10:10",
            "would control the gateway",
        ),
    ] {
        for command in ["check", "run"] {
            let (accepted, message) = read(command, text.as_bytes())?;
            assert!(
                !accepted
                    && message.contains(&format!("trgw.toml:{place}: "))
                    && message.contains(cause),
                "{message}"
            );
        }
    }
    assert!(read("check", b"")?.1.contains("trgw.toml: there is no realm"));
    Ok(())
}
