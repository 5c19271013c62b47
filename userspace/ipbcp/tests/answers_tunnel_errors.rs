//! The BCTP header and its error indications.

#![cfg(test)]

mod support;

use support::*;
use trgw_ipbcp::bctp::Header;
use trgw_ipbcp::{Failure, Fault, Output};

#[test]
fn an_unknown_version_or_protocol_is_indicated() {
    for (header, reply) in [([0x21, 0x20], [0x60, 0x20]), ([0x20, 0x05], [0x20, 0x45])] {
        assert_eq!(sent(&general().receive(&header, at(0))).as_bytes(), reply);
        let failure = Failure::Tunnel(Header::decode(&reply).unwrap().0);
        assert_eq!(Call::amr(ONE).initiating.receive(&reply, at(1)), [Output::Failed(failure)]);
        assert_eq!(general().receive(&reply, at(0)), [Output::Discarded(Fault::Unexpected)]);
    }
}

#[test]
fn every_header_round_trips_and_no_reply_is_answered() {
    let mut valid = 0;
    for octets in (0..=u16::MAX).map(u16::to_be_bytes) {
        if let Ok((header, _)) = Header::decode(&octets) {
            assert_eq!(header.encode(), octets);
            assert_eq!(header.error_reply().and_then(Header::error_reply), None);
            valid += 1;
        }
    }
    assert_eq!(valid, 1 << 13);
}

#[test]
fn data_without_a_header_is_discarded() {
    for data in ["", " ", "\0\0v=0"] {
        assert_eq!(deliver(&mut general(), data), [Output::Discarded(Fault::TunnelHeader)]);
    }
}
