//! The `[bicc]` table.

use anyhow::Result;

use crate::configuration::{GOOD, read};

#[test]
fn a_fault_is_given_with_file_line_and_cause() -> Result<()> {
    for (key, place, cause) in [
        ("t1 = \"31s\"", "10:6", "from 1s to 30s"),
        ("t2 = \"1500ms\"", "10:6", "whole seconds"),
        ("version = 3", "10:11", "version is from 1 to 2"),
        ("payload_type = 8", "10:16", "from 96 to 127"),
        ("default_family = \"atm\"", "10:18", "expected `ipv4` or `ipv6`"),
        ("tunnel_encoding = \"base64\"", "10:19", "expected `hex` or `quoted`"),
        ("t3 = \"1s\"", "10:1", "unknown field `t3`"),
    ] {
        let (accepted, message) = read("check", format!("{GOOD}[bicc]\n{key}").as_bytes())?;
        assert!(!accepted && message.contains(&format!("trgw.toml:{place}: ")), "{message}");
        assert!(message.contains(cause), "{message}");
    }
    Ok(())
}
