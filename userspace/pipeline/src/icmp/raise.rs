//! The errors that the gateway raises about a packet that it cannot relay.

use trgw_gateway::unfit_for_media;
use trgw_xdp::{
    address::Family,
    admission::Claim,
    ip::{Fragmentation, IpHeader},
    layout::{Arrival, Slot},
    packet::Packet,
};

use super::{codes::IcmpError, message::Message};
use crate::{
    env::Env,
    frame::{Frame, endpoints},
    maps::Maps,
    output::Recipient,
    shared::LOOPBACK,
};

const HOP_LIMIT: u8 = 64;

/// Tells the sender of `packet`, which its stream has admitted, what was wrong with it.
pub(crate) fn raise<M: Maps>(
    env: &mut Env<M>,
    frame: &Frame,
    packet: &Packet,
    claim: &Claim,
    error: IcmpError,
) {
    let family = packet.ip.family;
    let (sender, _) = endpoints(packet);
    // RFC 1812 4.3.2.7, RFC 4443 2.4.
    let is_answerable = unfit_for_media(sender.ip()).is_none()
        && (family == Family::V6 || packet.ip.fragmentation.is_first());
    let (Some(link_address), Some(quote)) =
        (frame.unicast_sender(), frame.bytes.get(packet.ip_offset..packet.end()))
    else {
        return;
    };
    if !is_answerable || !env.shared.icmp_limit.allows(claim.slot, env.now()) {
        return;
    }
    let mut ip = IpHeader {
        class: 0,
        flow_label: 0,
        hop_limit: HOP_LIMIT,
        fragmentation: Fragmentation::FORBIDDEN,
        identification: 0,
        source: packet.ip.destination,
        destination: packet.ip.source,
        ..packet.ip
    };
    let message = Message { head: error.head(family), quote: quote.to_vec(), extension: &[] };
    let payload = message.into_payload(&mut ip);
    if frame.arrival.hairpin == Slot::NONE {
        // Back the way that the packet came, which needs no route and suits overlapping realms.
        let interface = if frame.arrival.device == LOOPBACK { LOOPBACK } else { claim.interface };
        env.output.packets.push(Recipient { interface, link_address }, Slot::NONE, &ip, &payload);
        env.totals.icmp_generated += 1;
    } else if let Some(realm) = env.shared.slots.realm_of(claim.slot)
        && let Some(hairpin) = env.shared.slots.reached(realm, sender)
    {
        // The sender is another call on this gateway, which passes the error further back.
        env.hairpin(Arrival { hairpin, ..frame.arrival }, 0, &ip, &payload);
    }
}
