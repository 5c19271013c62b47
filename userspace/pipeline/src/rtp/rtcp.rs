//! Making RTCP agree with RTP that is rewritten (RFC 3550 7.2).

use trgw_xdp::layout::RtpRewrite;

use super::position::is_identity;

const SENDER_REPORT: u8 = 200;
const RECEIVER_REPORT: u8 = 201;
const FEEDBACK: [u8; 2] = [205, 206];
const BLOCK: usize = 24;

/// What is done to the RTP of a party.
#[derive(Clone, Copy)]
pub(crate) struct Rewrites {
    /// To what it sends.
    pub(crate) sent: RtpRewrite,
    /// To what it receives, and so reports on.
    pub(crate) received: RtpRewrite,
}

impl Rewrites {
    pub(crate) const fn is_identity(&self) -> bool {
        is_identity(&self.sent) && is_identity(&self.received)
    }
}

/// Edits a party's `compound` packet. It stops at the first packet that is not RTCP.
pub(crate) fn translate(mut compound: &mut [u8], Rewrites { sent, received }: &Rewrites) {
    while let [first @ 0x80..=0xbf, kind @ 200..=207, high, low, ..] = *compound {
        let length = 4 + 4 * usize::from(u16::from_be_bytes([high, low]));
        let Some((packet, rest)) = compound.split_at_mut_checked(length) else { return };
        if rename(packet, 4, [sent.received_ssrc, sent.sent_ssrc]) && kind == SENDER_REPORT {
            edit(packet, 16, |timestamp| timestamp.wrapping_add(sent.timestamp));
        }
        let back = [received.sent_ssrc, received.received_ssrc];
        if FEEDBACK.contains(&kind) {
            rename(packet, 8, back);
        } else if let SENDER_REPORT | RECEIVER_REPORT = kind {
            let start = if kind == SENDER_REPORT { 28 } else { 8 };
            for block in (start..).step_by(BLOCK).take((first & 0x1f).into()) {
                let as_sent = |highest: u32| {
                    highest & !0xffff | u32::from((highest as u16).wrapping_sub(received.sequence))
                };
                if rename(packet, block, back) {
                    edit(packet, block + 8, as_sent);
                }
            }
        }
        compound = rest;
    }
}

/// Whether the SSRC at `offset` was the first of `ssrcs`. It is then the second.
fn rename(packet: &mut [u8], offset: usize, [from, to]: [u32; 2]) -> bool {
    edit(packet, offset, |ssrc| if ssrc == from { to } else { ssrc }) == Some(from)
}

/// Changes the word at `offset`, and returns what it was.
fn edit(packet: &mut [u8], offset: usize, change: impl Fn(u32) -> u32) -> Option<u32> {
    let word = packet.get_mut(offset..)?.first_chunk_mut()?;
    let before = u32::from_be_bytes(*word);
    *word = change(before).to_be_bytes();
    Some(before)
}
