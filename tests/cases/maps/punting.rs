//! XDP punts the classes that it is told to, and relays the others itself.

use anyhow::Result;
use trgw_tests::{
    Version::{V4, V6},
    rtp, wait_until,
};
use trgw_xdp::layout::{Classes, Flags, RtpRewrite, Rule};

use super::Port;
use crate::stage::Stage;

/// The starts of payloads at the edges of each class (RFC 7983 clause 7, RFC 5761 clause 4).
const STARTS: [(Classes, [[u8; 2]; 3]); 5] = [
    (Classes::STUN, [[0, 1], [1, 1], [3, 0]]),
    (Classes::DTLS, [[20, 254], [22, 254], [63, 0]]),
    (Classes::RTCP, [[0x80, 192], [0x81, 201], [0xbf, 223]]),
    (Classes::RTP, [[0x80, 0], [0x80, 191], [0xbf, 224]]),
    (Classes::OTHER, [[4, 0], [19, 0], [64, 0]]),
];

#[test]
fn only_the_chosen_class_leaves_xdp() -> Result<()> {
    let stage = Stage::new("")?;
    let path = stage.call(V4, V6)?;
    let port = Port::of(&stage.gateway, path.call)?;
    let plain = port.rule();
    let check = |punted: Classes| {
        let mut expected = stage.slow_path_packets()?;
        for (class, starts) in STARTS {
            for start in starts {
                let payload = [&start, &rtp(0)[2..]].concat();
                assert_eq!(stage.relay(&path.sent(&payload)?)?, path.relayed(&payload)?);
                expected += u64::from(class == punted);
                wait_until("the punt is counted", || Ok(stage.slow_path_packets()? >= expected))?;
                assert_eq!(stage.slow_path_packets()?, expected, "{start:?} with {punted:?}");
            }
        }
        anyhow::Ok(())
    };
    for (punts, _) in STARTS {
        port.set_rule(Rule { punts, ..plain });
        check(punts)?;
    }

    // A worker's choice counts only while the rule says so.
    port.cold().rtp_rewrite.write(RtpRewrite { punts: Classes::RTCP, ..RtpRewrite::default() });
    port.set_rule(Rule { punts: Classes::STUN, ..plain });
    check(Classes::STUN)?;
    port.set_rule(Rule { flags: plain.flags.with(Flags::REWRITES_RTP, true), ..plain });
    check(Classes::RTCP)
}
