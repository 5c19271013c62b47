//! Legs that have agreed different payload types.

use anyhow::Result;
use trgw_proto::v1;
use trgw_tests::{Side, Version, rtp};

use crate::stage::{Stage, with_options};

#[test]
fn only_the_agreed_type_is_rewritten_and_the_checksum_follows() -> Result<()> {
    let stage = Stage::new("")?;
    let of_kind = |kind: u8| [&[0x80, kind], &rtp(0)[2..]].concat();
    for (from, to) in Version::PAIRS {
        let path = stage.call(from, to)?;
        for (side, number) in [(Side::A, 96), (Side::B, 127)] {
            let stream = v1::StreamSettings { payload_type: Some(number), ..Default::default() };
            stage.gateway.configure(path.call, side, stream)?;
        }
        for (sent, relayed) in [(96, 127), (0x80 | 96, 0x80 | 127), (101, 101)] {
            let (sent, relayed) = (path.sent(&of_kind(sent))?, path.relayed(&of_kind(relayed))?);
            let before = stage.slow_path_packets()?;
            assert_eq!(stage.relay(&sent)?, relayed);
            if (from, to) == (Version::V4, Version::V6) {
                assert_eq!(stage.relay(&sent.clone().with_checksum(0))?, relayed);
            }
            assert_eq!(stage.slow_path_packets()?, before);
            assert_eq!(stage.relay(&with_options(sent))?, relayed);
        }
    }
    Ok(())
}
