//! Erlang's megaco finds that a message means the same after this crate has rewritten it.

#![cfg(test)]

#[path = "support/samples.rs"]
mod samples;
#[path = "support/tool.rs"]
mod tool;
#[path = "support/vectors.rs"]
mod vectors;

use std::fs;
use std::process::Command;

use trgw_h248::{Encoding, Message};

struct Pair {
    name: String,
    expected: Vec<u8>,
    actual: Vec<u8>,
}

fn rewritten(name: &str, original: &[u8], ours: &[u8], encoding: Encoding) -> Pair {
    let message = Message::decode(ours).unwrap_or_else(|error| panic!("{name}: {error}"));
    let actual = message.encode(encoding).unwrap_or_else(|error| panic!("{name}: {error}"));
    Pair { name: format!("{name}.{encoding:?}"), expected: original.to_vec(), actual }
}

/// Asserts that no pair differs, and returns the names of those whose original megaco rejects.
fn compare(test: &str, pairs: &[Pair]) -> Vec<String> {
    let folder = tool::scratch(test);
    for pair in pairs {
        fs::write(folder.join(format!("{}.expected", pair.name)), &pair.expected).unwrap();
        fs::write(folder.join(format!("{}.actual", pair.name)), &pair.actual).unwrap();
    }
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/megaco_compare.escript");
    let report = tool::run(Command::new("escript").arg(script).arg(folder), "erlang-megaco");
    assert_eq!(report.lines().count(), pairs.len(), "{report}");
    let differing: Vec<_> = report.lines().filter(|line| line.contains(" differs ")).collect();
    assert!(differing.is_empty(), "{} differ:\n{}", differing.len(), differing.join("\n"));
    let unreadable: Vec<_> = report
        .lines()
        .filter_map(|line| line.strip_suffix(" unreadable"))
        .map(String::from)
        .collect();
    println!(
        "{test}: {} the same, {} that megaco cannot read",
        pairs.len() - unreadable.len(),
        unreadable.len()
    );
    unreadable
}

#[test]
#[ignore = "needs TRGW_VECTORS"]
fn text_rewritten_as_pretty_and_as_compact() {
    let mut pairs = Vec::new();
    for (name, bytes) in vectors::legal().iter().filter(|(name, _)| name.ends_with(".txt")) {
        pairs.extend(
            [Encoding::Pretty, Encoding::Compact].map(|form| rewritten(name, bytes, bytes, form)),
        );
    }
    // megaco rejects `Signals{}` and line ends within quotes.
    let known = ["fax-f0054", "signals-empty-braces", "bit-quoted", "tind-quoted"];
    for name in compare("megaco-text", &pairs) {
        assert!(known.iter().any(|start| name.starts_with(start)), "megaco rejects {name}");
    }
}

#[test]
#[ignore = "needs TRGW_VECTORS"]
fn ber_rewritten_as_ber() {
    let pairs: Vec<_> = vectors::legal()
        .iter()
        // That one has an INTEGER where an ENUMERATED belongs, which rewriting mends.
        .filter(|(name, _)| name.ends_with(".ber") && !name.contains("enum-as-int"))
        .map(|(name, bytes)| {
            let form = if name.starts_with("msg") { Encoding::BareBer } else { Encoding::Ber };
            rewritten(name, bytes, bytes, form)
        })
        .collect();
    assert_eq!(compare("megaco-ber", &pairs), [""; 0]);
}

/// This catches what a round trip cannot: a field or value that has the wrong number both ways.
#[test]
#[ignore = "needs TRGW_VECTORS"]
fn text_converted_to_ber() {
    let all = vectors::legal();
    let mut pairs = Vec::new();
    for (name, bytes) in &all {
        let Some(stem) = name.strip_suffix(".compact.txt") else {
            continue;
        };
        if all.iter().any(|(other, _)| other.strip_suffix(".ber") == Some(stem)) {
            let ours = vectors::with_binary_names(bytes);
            pairs.push(rewritten(name, bytes, ours.as_bytes(), Encoding::BareBer));
        }
    }
    assert_eq!(compare("megaco-across", &pairs), [""; 0]);
}

#[test]
fn the_samples_in_every_encoding() {
    let mut pairs = Vec::new();
    for (index, sample) in samples::SAMPLES.iter().enumerate() {
        let (name, text) = (index.to_string(), sample.as_bytes());
        pairs.push(rewritten(&name, text, text, Encoding::Pretty));
        let binary = Message::decode(text).unwrap().encode(Encoding::Ber).unwrap();
        pairs.push(rewritten(&name, &binary, &binary, Encoding::Ber));
    }
    assert_eq!(compare("megaco-samples", &pairs), [""; 0]);
}
