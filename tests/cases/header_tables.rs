//! TS 29.162 9.2.1 and Tables 1 to 4, through the loaded program.

use std::collections::HashSet;

use anyhow::Result;
use proptest::{
    prelude::*,
    test_runner::{Config, RngSeed, TestRunner},
};
use trgw_tests::{
    Gateway, Network, Side,
    Version::{self, V4, V6},
    packet::Packet,
    party, rtp,
};

use crate::stage::{NATIVE, Path, RFC7915, Stage};

/// Changes a packet from the usual: DF set, class 0, hop limit 64 when sent and 63 when relayed.
type Edit = fn(&mut Packet);

/// What it shows, the versions, the packet as sent, and the packet as it must arrive. Version,
/// lengths, protocol, addresses, ports and checksums are compared in every row.
#[rustfmt::skip]
const TABLE: &[(&str, Version, Version, Edit, Edit)] = &[
    ("1: flow label 0, no Fragment header", V4, V6, |p| p.identification = 7, |_| {}),
    ("1: all 8 bits of the class", V4, V6, |p| p.class = 0xff, |p| p.class = 0xff),
    ("1: class across the byte boundary", V4, V6, |p| p.class = 0xb9, |p| p.class = 0xb9),
    ("1: hop limit", V4, V6, |p| p.hop_limit = 255, |p| p.hop_limit = 254),
    ("1: the last hop", V4, V6, |p| p.hop_limit = 2, |p| p.hop_limit = 1),
    ("2: DF clear", V4, V6, may_fragment, may_fragment),
    ("2: class", V4, V6, |p| (may_fragment(p), p.class = 0xb9).0, |p| (may_fragment(p), p.class = 0xb9).0),
    ("2: hop limit", V4, V6, |p| (may_fragment(p), p.hop_limit = 2).0, |p| (may_fragment(p), p.hop_limit = 1).0),
    ("2: more fragments", V4, V6, first_fragment, first_fragment),
    ("2: offset", V4, V6, middle_fragment, middle_fragment),
    ("2: the last fragment", V4, V6, last_fragment, last_fragment),
    ("2: a fragment with DF", V4, V6, |p| (first_fragment(p), p.dont_fragment = true).0, first_fragment),
    ("3: DF, identification 0", V6, V4, |p| p.flow_label = 0xabcde, |_| {}),
    ("3: all 8 bits of the class", V6, V4, |p| p.class = 0xff, |p| p.class = 0xff),
    ("3: class across the byte boundary", V6, V4, |p| p.class = 0xb9, |p| p.class = 0xb9),
    ("3: time to live", V6, V4, |p| p.hop_limit = 2, |p| p.hop_limit = 1),
    ("4: DF clear", V6, V4, may_fragment, may_fragment),
    ("4: class", V6, V4, |p| (may_fragment(p), p.class = 0xb9).0, |p| (may_fragment(p), p.class = 0xb9).0),
    ("4: time to live", V6, V4, |p| (may_fragment(p), p.hop_limit = 255).0, |p| (may_fragment(p), p.hop_limit = 254).0),
    ("4: more fragments", V6, V4, first_fragment, first_fragment),
    ("4: offset", V6, V4, middle_fragment, middle_fragment),
    ("4: the last fragment", V6, V4, last_fragment, last_fragment),
    ("IPv4 NAPT", V4, V4, |p| (p.class, p.identification) = (0xb9, 7), |p| (p.class, p.identification) = (0xb9, 7)),
    ("IPv4 NAPT, DF clear", V4, V4, may_fragment, may_fragment),
    ("IPv4 NAPT, a first fragment", V4, V4, first_fragment, first_fragment),
    ("IPv4 NAPT, a later fragment", V4, V4, last_fragment, last_fragment),
    ("IPv6 NAPT", V6, V6, |p| (p.class, p.flow_label) = (0xb9, 0xabcde), |p| (p.class, p.flow_label) = (0xb9, 0xabcde)),
    ("IPv6 NAPT, a first fragment", V6, V6, first_fragment, first_fragment),
    ("IPv6 NAPT, a later fragment", V6, V6, last_fragment, last_fragment),
];

fn may_fragment(packet: &mut Packet) {
    packet.dont_fragment = false;
}

fn first_fragment(packet: &mut Packet) {
    *packet = packet.fragments(64, 9).remove(0);
}

fn middle_fragment(packet: &mut Packet) {
    *packet = packet.fragments(64, 9).remove(1);
}

fn last_fragment(packet: &mut Packet) {
    *packet = packet.fragments(64, 9).remove(2);
}

fn paths(stage: &Stage) -> Result<Vec<Path>> {
    Version::PAIRS.into_iter().map(|(from, to)| stage.call(from, to)).collect()
}

/// A mapped identification can be any. `senders_never_share_an_identification` checks the mapping.
fn with_identification_of(got: &Packet, expected: Packet) -> Packet {
    let identification =
        if expected.dont_fragment { expected.identification } else { got.identification };
    Packet { identification, ..expected }
}

fn run_table(stage: &Stage, adapt: Edit) -> Result<()> {
    let (paths, before) = (paths(stage)?, stage.slow_path_packets()?);
    for &(name, from, to, as_sent, as_relayed) in TABLE {
        let path = paths[from as usize * 2 + to as usize];
        let (mut sent, mut expected) = (path.sent(&rtp(0))?, path.relayed(&rtp(0))?);
        as_sent(&mut sent);
        as_relayed(&mut expected);
        adapt(&mut expected);
        if sent.offset > 0 {
            stage.relay(&path.sent(&rtp(0))?.fragments(64, 9)[0])?;
        }
        let got = stage.relay(&sent)?;
        assert_eq!(got, with_identification_of(&got, expected), "{name}");
    }
    assert_eq!(stage.slow_path_packets()?, before, "a packet left XDP");
    Ok(())
}

#[test]
fn every_row_in_native_mode() -> Result<()> {
    run_table(&Stage::new(NATIVE)?, |_| {})
}

#[test]
fn every_row_in_generic_mode() -> Result<()> {
    run_table(&Stage::new("xdp_mode = \"generic\"")?, |_| {})
}

#[test]
fn the_class_can_be_zeroed() -> Result<()> {
    let zeroing = |network: &Network| {
        let realms = Side::A.configuration() + &Side::B.configuration();
        Gateway::start(&network.gateway, &(realms + "traffic_class = \"zero\""))
    };
    run_table(&Stage::with(Network::new()?, zeroing)?, |packet| packet.class = 0)
}

#[test]
fn random_packets_follow_the_tables() -> Result<()> {
    let stage = Stage::new("")?;
    let (paths, before) = (paths(&stage)?, stage.slow_path_packets()?);
    let header = (any::<u8>(), 2..=255u8, any::<bool>(), any::<u16>(), 0..1u32 << 20);
    let packets = (0..paths.len(), header, prop::collection::vec(any::<u8>(), 0..=1224));
    let config = Config {
        cases: 2000,
        rng_seed: RngSeed::Fixed(29_162),
        failure_persistence: None,
        ..Config::default()
    };
    let check =
        |path: Path, (class, hop_limit, dont_fragment, identification, label), data: &[u8]| {
            let identification =
                if path.from == V6 && dont_fragment { 0 } else { u32::from(identification) };
            let flow_label = if path.from == V6 { label } else { 0 };
            let sent = Packet {
                class,
                hop_limit,
                dont_fragment,
                identification,
                flow_label,
                ..path.sent(data)?
            };
            let mut expected =
                Packet { class, hop_limit: hop_limit - 1, dont_fragment, ..path.relayed(data)? };
            if path.from == path.to {
                (expected.identification, expected.flow_label) = (identification, flow_label);
            }
            let got = stage.relay(&sent)?;
            anyhow::Ok((with_identification_of(&got, expected), got))
        };
    TestRunner::new(config).run(&packets, |(path, header, data)| {
        let (expected, got) = check(paths[path], header, &data)
            .map_err(|error| TestCaseError::fail(error.to_string()))?;
        prop_assert_eq!(got, expected);
        Ok(())
    })?;
    assert_eq!(stage.slow_path_packets()?, before, "a packet left XDP");
    Ok(())
}

#[test]
fn senders_never_share_an_identification() -> Result<()> {
    let stage = Stage::new("")?;
    for (from, to) in Version::PAIRS {
        stage.call(from, to)?;
        let mut seen = HashSet::new();
        for host in 10..40 {
            let sender = (Side::A.host(from, host), 4000).into();
            let call =
                stage.gateway.connect([party("peer", sender), party("ims", Side::B.party(to))])?;
            // In IPv6 these two differ only in bits that IPv4 has no room for.
            for identification in [1, if from == V6 { 0x1_0001 } else { 2 }] {
                let fragments = Packet::udp(sender, call.a, &rtp(0))?.fragments(96, identification);
                let [first, second] = [stage.relay(&fragments[0])?, stage.relay(&fragments[1])?];
                assert_eq!(first.identification, second.identification);
                assert!(seen.insert(first.identification), "{from:?} to {to:?}");
            }
        }
    }
    Ok(())
}

#[test]
fn rfc_7915_adds_no_atomic_fragment_and_sets_df_by_size() -> Result<()> {
    let stage = Stage::new(RFC7915)?;
    let path = stage.call(V4, V6)?;
    let sent = Packet { dont_fragment: false, ..path.sent(&rtp(0))? };
    assert_eq!(stage.relay(&sent)?, path.relayed(&rtp(0))?);

    let path = stage.call(V6, V4)?;
    for (length, dont_fragment) in [(1260, false), (1261, true)] {
        let data = vec![0; length - 28];
        let got = stage.relay(&path.sent(&data)?)?;
        assert_eq!(
            got,
            with_identification_of(&got, Packet { dont_fragment, ..path.relayed(&data)? })
        );
    }
    Ok(())
}
