//! Keeping the RTP that a remote gets one stream, whoever its source is.
//!
//! A mixer is one more source, with an SSRC and numbers of its own. Whenever what a port sends
//! changes between relayed and generated, the first packet of the new source settles an RTP rewrite
//! that makes it follow on from what the remote has had. RTCP is then made to agree.

mod numbering;
mod position;
pub(crate) mod rtcp;

pub(crate) use self::{
    numbering::Numbering,
    position::{Sighting, is_identity},
    rtcp::Rewrites,
};
