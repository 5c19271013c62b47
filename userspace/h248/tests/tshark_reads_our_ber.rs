//! Wireshark's dissector finds no fault with the BER that this crate writes.

#![cfg(test)]

#[path = "support/samples.rs"]
mod samples;
#[path = "support/tool.rs"]
mod tool;
#[path = "support/vectors.rs"]
mod vectors;

use std::process::Command;

use trgw_h248::{Encoding, Message};

/// A capture with each message in a UDP datagram to the port for binary H.248.
fn capture(messages: &[Vec<u8>]) -> Vec<u8> {
    const RAW_IPV4: u32 = 228;
    let mut file =
        [0xa1b2_c3d4, 0x0002_0004, 0, 0, 65_535, RAW_IPV4].map(u32::to_be_bytes).concat();
    for message in messages {
        let length = u16::try_from(message.len() + 28).unwrap();
        file.extend([0, 0, length.into(), length.into()].map(u32::to_be_bytes).concat());
        let ip = [0x4500, length, 0, 0, 0x4011, 0, 0xc000, 0x0201, 0xc000, 0x0202];
        file.extend(ip.map(u16::to_be_bytes).concat());
        file.extend([2945, 2945, length - 20, 0].map(u16::to_be_bytes).concat());
        file.extend(message);
    }
    file
}

/// The full dissection of each message.
fn dissect(test: &str, messages: &[Vec<u8>]) -> Vec<String> {
    let path = tool::scratch(test).join("messages.pcap");
    std::fs::write(&path, capture(messages)).unwrap();
    let output = tool::run(Command::new("tshark").args(["-n", "-V", "-r"]).arg(path), "tshark");
    let frames: Vec<_> = output.split("\nH.248 MEGACO\n").skip(1).map(String::from).collect();
    assert_eq!(frames.len(), messages.len());
    frames
}

/// A note in the group "Response" only says that the message reports an error.
fn finding(frame: &str) -> Option<&str> {
    let signs = ["Expert Info", "Malformed", "BER Error"];
    frame
        .lines()
        .find(|line| signs.iter().any(|sign| line.contains(sign)) && !line.contains("/Response)"))
}

/// tshark 4.0 expects these in a layout other than RFC 3525's, and rejects megaco's as well.
fn is_version_1_audit_reply(frame: &str) -> bool {
    frame.contains("version: 1\n") && frame.contains("auditValueReply")
}

fn binary(text: &str) -> Vec<u8> {
    text.parse::<Message>().unwrap().encode(Encoding::Ber).unwrap()
}

#[test]
fn the_samples_and_their_values() {
    let messages: Vec<_> = samples::SAMPLES.iter().map(|sample| binary(sample)).collect();
    let frames = dissect("tshark-samples", &messages);
    for (frame, sample) in frames.iter().zip(samples::SAMPLES) {
        assert_eq!(finding(frame), None, "{sample}");
    }
    let all = frames.concat();
    for expected in [
        "IN IP4 $",
        "901 Cold Boot",
        "IP/RTP (0x00000004)",
        "Support mode",
        "IPBCP Command Type: Request",
    ] {
        assert!(all.contains(expected), "tshark does not show {expected}");
    }
}

#[test]
fn a_bare_value_draws_a_warning() {
    let bare = samples::SAMPLES[5].parse::<Message>().unwrap().encode(Encoding::BareBer).unwrap();
    assert!(finding(&dissect("tshark-bare", &[bare])[0]).is_some());
}

#[test]
#[ignore = "needs TRGW_VECTORS"]
fn every_vector_that_has_a_binary_form() {
    let (names, messages): (Vec<_>, Vec<_>) = vectors::legal()
        .into_iter()
        .filter_map(|(name, bytes)| {
            Some((name, vectors::ready_for_ber(&bytes).encode(Encoding::Ber).ok()?))
        })
        .unzip();
    let frames = dissect("tshark-vectors", &messages);
    let warnings: Vec<_> = (names.iter().zip(&frames))
        .filter(|(_, frame)| !is_version_1_audit_reply(frame))
        .filter_map(|(name, frame)| Some(format!("{name}: {}", finding(frame)?.trim())))
        .collect();
    assert!(warnings.is_empty(), "{}", warnings.join("\n"));
    let excused = frames.iter().filter(|frame| is_version_1_audit_reply(frame)).count();
    println!("tshark read {} messages, of which {excused} are excused", frames.len());
}
