//! Each target on its seeds, on what once broke it, and on seeded damage to both.

#![cfg(test)]

use std::{fs, panic, path::Path};

use fastrand::Rng;
use trgw_fuzz::Target;

fn run(target: &Target, cases: usize) {
    let mut inputs = (target.seeds)();
    let findings = Path::new(env!("CARGO_MANIFEST_DIR")).join("findings").join(target.name);
    let files = fs::read_dir(findings).into_iter().flatten();
    let mut files: Vec<_> = files.map(|entry| entry.unwrap().path()).collect();
    files.sort();
    inputs.extend(files.iter().map(|file| fs::read(file).unwrap()));

    let mut random = Rng::with_seed(29_162);
    let damaged = (0..cases).map(|_| damage(&mut random, &inputs));
    for input in inputs.iter().cloned().chain(damaged) {
        let outcome = panic::catch_unwind(|| (target.exercise)(&input));
        assert!(outcome.is_ok(), "{}", input.escape_ascii());
    }
}

/// One of `inputs`, with a few octets changed, lost, or taken from another.
fn damage(random: &mut Rng, inputs: &[Vec<u8>]) -> Vec<u8> {
    let [mut input, donor] = [(); 2].map(|()| random.choice(inputs).unwrap().clone());
    for _ in 0..random.usize(1..4) {
        // Headers are at the start.
        let reach = if random.bool() { input.len() } else { input.len().min(100) };
        let place = random.usize(..=reach);
        let from = random.usize(..donor.len());
        match (random.u8(..5), input.get_mut(place)) {
            (0, Some(octet)) => *octet = random.u8(..),
            (1, Some(octet)) => *octet ^= 1 << random.u8(..8),
            (2, Some(octet)) => *octet = donor[from],
            (3, Some(_)) => _ = input.remove(place),
            _ => _ = input.splice(place..place, donor[from..].iter().take(12).copied()),
        }
    }
    input
}

#[test]
fn h248_text() {
    run(&trgw_fuzz::H248_TEXT, 1000);
}

#[test]
fn h248_ber() {
    run(&trgw_fuzz::H248_BER, 1000);
}

#[test]
fn sdp() {
    run(&trgw_fuzz::SDP, 10_000);
}

#[test]
fn ng() {
    run(&trgw_fuzz::NG, 1000);
}

#[test]
fn ipbcp() {
    run(&trgw_fuzz::IPBCP, 10_000);
}

#[test]
fn packet() {
    run(&trgw_fuzz::PACKET, 50_000);
}

#[test]
fn media() {
    run(&trgw_fuzz::MEDIA, 300);
}
