//! What a worker has written is there for the next daemon.

use anyhow::Result;
use trgw_tests::Version::{V4, V6};
use trgw_xdp::layout::RtpRewrite;

use super::Port;
use crate::stage::Stage;

#[test]
fn an_rtp_rewrite_is_carried_into_the_next_maps() -> Result<()> {
    let mut stage = Stage::new("")?;
    let call = stage.call(V4, V6)?.call;
    let rewrite = RtpRewrite {
        received_ssrc: 1,
        sent_ssrc: 2,
        timestamp: 3,
        sequence: 4,
        ..Default::default()
    };
    Port::of(&stage.gateway, call)?.cold().rtp_rewrite.write(rewrite);
    stage.gateway.restart(&stage.network.gateway)?;
    assert_eq!(Port::of(&stage.gateway, call)?.cold().rtp_rewrite.read(), Some(rewrite));
    Ok(())
}
