//! The messages under `$TRGW_VECTORS/h248`.

#![allow(dead_code, reason = "each test binary uses a part of this")]

use std::path::PathBuf;
use std::{env, fs};

use trgw_h248::Message;

/// Its IPv6 address is not quoted.
pub const ILLEGAL: &str = "add-gm-sam-unquoted6.txt";

pub fn folder() -> PathBuf {
    PathBuf::from(env::var_os("TRGW_VECTORS").expect("TRGW_VECTORS is not set")).join("h248")
}

/// The name and content of every legal message.
pub fn legal() -> Vec<(String, Vec<u8>)> {
    let mut vectors = Vec::new();
    for source in ["megaco-time-test", "captured-text", "vendor-bgf", "ix-examples"] {
        let before = vectors.len();
        for entry in fs::read_dir(folder().join(source)).unwrap() {
            let entry = entry.unwrap();
            let name = entry.file_name().into_string().unwrap();
            if name != ILLEGAL {
                vectors.push((name, fs::read(entry.path()).unwrap()));
            }
        }
        assert!(vectors.len() > before, "{source} has no messages");
    }
    vectors.sort();
    vectors
}

/// Respells megaco's own names for terminations and digit maps as the numbers that it gives them.
pub fn with_binary_names(text: &[u8]) -> String {
    let mut text = String::from_utf8_lossy(text).replace("dialplan00", "x0000");
    text = text.replace("A=${", "A=bin/000000/$57{");
    let levels = [0x00, 0x0f, 0xff];
    for index in 0..27 {
        let [a, b, c] = [index / 9, index / 3 % 3, index % 3].map(|level| levels[level]);
        text = text
            .replace(&format!("{a:08b}/{b:08b}/{c:08b}"), &format!("bin/{a:02x}{b:02x}{c:02x}"));
    }
    text
}

/// A vector with the names of [`with_binary_names`], and a Boolean for megaco's `tdmc/ec = g165`.
pub fn ready_for_ber(bytes: &[u8]) -> Message {
    let text = Message::decode(bytes).unwrap().to_string();
    with_binary_names(text.as_bytes()).replace("g165", "ON").parse().unwrap()
}
