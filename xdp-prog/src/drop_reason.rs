//! Why a packet was not relayed.

macro_rules! drop_reasons {
    ($($variant:ident $name:literal $meaning:literal,)*) => {
        /// Why a packet was not relayed. Each reason has a counter, for the gateway and per stream.
        ///
        /// The order is part of the map layout: add new reasons at the end.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[repr(u8)]
        pub enum DropReason {
            $(#[doc = $meaning] $variant,)*
        }

        impl DropReason {
            /// Every reason, in the order of their counters.
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            /// The name that users see.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            /// What it means, in a sentence.
            pub const fn meaning(self) -> &'static str {
                match self {
                    $(Self::$variant => $meaning,)*
                }
            }
        }
    };
}

drop_reasons! {
    Unbound "unbound" "The port is in a realm's range, and no stream has it.",
    SourceAddress "source_address" "The source address filter does not admit the sender.",
    SourcePort "source_port" "The source port filter does not admit the sender.",
    GateClosed "gate_closed" "A stream mode or the topology closes this direction.",
    NoDestination "no_destination" "The other side has no remote address to send to.",
    NoRoute "no_route" "The host has no route to the remote address, or its link is down.",
    NoNeighbour "no_neighbour" "The next hop did not answer ARP or neighbour discovery in time.",
    Malformed "malformed" "A length or a header checksum is wrong.",
    ZeroChecksum "zero_checksum" "UDP checksum 0 in IPv6, or in a fragmented datagram bound for it.",
    HopLimit "hop_limit" "The time to live or hop limit ran out.",
    TooBig "too_big" "The packet exceeds the next link's MTU, and may not be split.",
    SourceRoute "source_route" "The packet has a source route that is not used up.",
    UnsupportedHeader "unsupported_header" "An extension header follows the Fragment header.",
    OrphanFragment "orphan_fragment" "The fragment's first did not come in time, or there was no room to wait.",
    SlowPathFull "slow_path_full" "The packet needs the slow path, and its stream has used up its share.",
    Loop "loop" "Calls on this gateway point at each other in a circle.",
    IcmpRefused "icmp_refused" "An ICMP error is damaged, fits no relayed packet, cannot be passed on, or exceeds the rate.",
    Transmit "transmit" "The kernel would not rewrite or send the frame.",
    Contended "contended" "The binding was rewritten again and again while the packet was reading it.",
    Policed "policed" "The stream is over its peak or its sustainable rate.",
}

/// How many counters the maps have room for.
pub const DROP_COUNTERS: usize = 32;

const _: () = assert!(DropReason::ALL.len() <= DROP_COUNTERS);
