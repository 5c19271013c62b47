//! ICMP errors: those that the gateway raises, and those that it passes back to a sender.
//!
//! Either kind is rate-limited, and goes only to a source that the stream's filter admits. None is
//! ever raised about an ICMP message, since only UDP is relayed. They need nothing but the maps and
//! the shared limit, so any pipeline can handle one, whoever owns its port.

mod codes;
mod message;
mod pass_back;
mod raise;

use trgw_xdp::{
    admission::{self, Claim},
    drop_reason::DropReason,
    indirect,
    layout::Flags,
    packet::Packet,
};

use self::pass_back::pass_back;
pub(crate) use self::{codes::IcmpError, raise::raise};
use crate::{env::Env, frame::Frame, maps::Maps};

/// Handles a packet that is not plain UDP, and yet concerns a media port.
pub(crate) fn receive_indirect<M: Maps>(env: &mut Env<M>, frame: &Frame, packet: &Packet) {
    if let Some(port) = indirect::local_port(&*frame.bytes, packet)
        && let Some(claim) = admission::locate(&env.tables, packet, frame.arrival, port)
        && let Err(reason) = handle(env, frame, packet, &claim)
    {
        env.count_dropped(claim.slot, reason);
    }
}

fn handle<M: Maps>(
    env: &mut Env<M>,
    frame: &Frame,
    packet: &Packet,
    claim: &Claim,
) -> Result<(), DropReason> {
    let (rule, _) = admission::binding(&env.tables, claim.slot)?;
    if !rule.flags.has(Flags::BOUND) {
        return Err(DropReason::Unbound);
    }
    if let Some(quoted) = indirect::quotation(&*frame.bytes, packet) {
        // Anyone may have sent it, so no other reason is counted: those are signs of the peer.
        let passed = pass_back(env, frame, packet, &quoted, claim.slot, &rule);
        return passed.ok_or(DropReason::IcmpRefused);
    }
    // It is UDP that lies under extension headers after a Fragment header.
    let udp = indirect::buried_udp(&*frame.bytes, packet).unwrap_or_default();
    admission::check_gate(&Packet { udp, ..*packet }, &rule)?;
    raise(env, frame, packet, claim, IcmpError::Prohibited);
    Err(DropReason::UnsupportedHeader)
}
