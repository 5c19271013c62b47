//! Packets built and read with etherparse, and with none of the gateway's own code.

use std::net::{IpAddr, SocketAddr};

use anyhow::{Context, Result, bail, ensure};
use etherparse::{
    Icmpv4Header, Icmpv4Type, Icmpv6Header, Icmpv6Type, IpFragOffset, IpNumber, Ipv4Header,
    Ipv6FragmentHeader, Ipv6Header, UdpHeader,
};

/// The type and code of an ICMP message, and the word after its checksum.
pub type IcmpHead = (u8, u8, u32);

/// An IP packet of either version, field by field.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Packet {
    /// The sender.
    pub source: IpAddr,
    /// The receiver.
    pub destination: IpAddr,
    /// Traffic Class, or Type of Service.
    pub class: u8,
    /// IPv6 only.
    pub flow_label: u32,
    /// Hop Limit, or Time to Live.
    pub hop_limit: u8,
    /// The DF flag. In IPv6, that there is no Fragment header.
    pub dont_fragment: bool,
    /// The MF or M flag.
    pub more_fragments: bool,
    /// The fragment offset in bytes.
    pub offset: u16,
    /// The identification.
    pub identification: u32,
    /// IPv4 options.
    pub options: Vec<u8>,
    /// IPv6 extension headers before any Fragment header: the type, and all after the length.
    pub extensions: Vec<(u8, Vec<u8>)>,
    /// The protocol of the payload.
    pub protocol: IpNumber,
    /// The payload.
    pub payload: Vec<u8>,
}

impl Packet {
    fn new(source: IpAddr, destination: IpAddr, protocol: IpNumber, payload: Vec<u8>) -> Self {
        Self {
            source,
            destination,
            class: 0,
            flow_label: 0,
            hop_limit: 64,
            dont_fragment: true,
            more_fragments: false,
            offset: 0,
            identification: 0,
            options: Vec::new(),
            extensions: Vec::new(),
            protocol,
            payload,
        }
    }

    /// A whole UDP datagram with a valid checksum, DF and hop limit 64.
    pub fn udp(source: SocketAddr, destination: SocketAddr, data: &[u8]) -> Result<Self> {
        let mut udp =
            UdpHeader::without_ipv4_checksum(source.port(), destination.port(), data.len())?;
        udp.checksum = match (source.ip(), destination.ip()) {
            (IpAddr::V4(from), IpAddr::V4(to)) => {
                udp.calc_checksum_ipv4_raw(from.octets(), to.octets(), data)?
            }
            (IpAddr::V6(from), IpAddr::V6(to)) => {
                udp.calc_checksum_ipv6_raw(from.octets(), to.octets(), data)?
            }
            _ => bail!("{source} cannot send to {destination}"),
        };
        let payload = [&udp.to_bytes(), data].concat();
        Ok(Self::new(source.ip(), destination.ip(), IpNumber::UDP, payload))
    }

    /// An ICMP or ICMPv6 message with a valid checksum, DF and hop limit 64.
    pub fn icmp(source: IpAddr, destination: IpAddr, head: IcmpHead, body: &[u8]) -> Result<Self> {
        let (type_u8, code_u8, bytes5to8) = (head.0, head.1, head.2.to_be_bytes());
        let (protocol, header) = match (source, destination) {
            (IpAddr::V6(from), IpAddr::V6(to)) => {
                let kind = Icmpv6Type::Unknown { type_u8, code_u8, bytes5to8 };
                let header = Icmpv6Header::with_checksum(kind, from.octets(), to.octets(), body)?;
                (IpNumber::IPV6_ICMP, header.to_bytes().to_vec())
            }
            _ => {
                let kind = Icmpv4Type::Unknown { type_u8, code_u8, bytes5to8 };
                (IpNumber::ICMP, Icmpv4Header::with_checksum(kind, body).to_bytes().to_vec())
            }
        };
        Ok(Self::new(source, destination, protocol, [&header, body].concat()))
    }

    /// The same UDP datagram with `checksum` in its checksum field.
    pub fn with_checksum(mut self, checksum: u16) -> Self {
        self.payload[6..8].copy_from_slice(&checksum.to_be_bytes());
        self
    }

    /// Its fragments, with `size` bytes of payload each.
    pub fn fragments(&self, size: usize, identification: u32) -> Vec<Self> {
        let fragment = |(index, piece): (usize, &[u8])| Self {
            dont_fragment: false,
            more_fragments: (index + 1) * size < self.payload.len(),
            offset: (index * size) as u16,
            identification,
            payload: piece.to_vec(),
            ..self.clone()
        };
        self.payload.chunks(size).enumerate().map(fragment).collect()
    }

    /// Its bytes.
    pub fn bytes(&self) -> Result<Vec<u8>> {
        let offset = IpFragOffset::try_new(self.offset / 8)?;
        let headers = match (self.source, self.destination) {
            (IpAddr::V4(from), IpAddr::V4(to)) => {
                let mut header =
                    Ipv4Header::new(0, self.hop_limit, self.protocol, from.octets(), to.octets())?;
                header.options = self.options.as_slice().try_into()?;
                header.set_payload_len(self.payload.len())?;
                (header.dscp, header.ecn) =
                    ((self.class >> 2).try_into()?, (self.class & 3).try_into()?);
                header.identification = self.identification.try_into()?;
                header.dont_fragment = self.dont_fragment;
                header.more_fragments = self.more_fragments;
                header.fragment_offset = offset;
                header.header_checksum = header.calc_header_checksum();
                header.to_bytes().to_vec()
            }
            (IpAddr::V6(from), IpAddr::V6(to)) => {
                let (mut next_header, mut chain) = (self.protocol, Vec::new());
                if !self.dont_fragment {
                    let header = Ipv6FragmentHeader::new(
                        next_header,
                        offset,
                        self.more_fragments,
                        self.identification,
                    );
                    (next_header, chain) =
                        (IpNumber::IPV6_FRAGMENTATION_HEADER, header.to_bytes().to_vec());
                }
                for (kind, body) in self.extensions.iter().rev() {
                    chain = [&[next_header.0, (body.len() / 8) as u8], &body[..], &chain].concat();
                    next_header = IpNumber(*kind);
                }
                let header = Ipv6Header {
                    traffic_class: self.class,
                    flow_label: self.flow_label.try_into()?,
                    payload_length: (chain.len() + self.payload.len()).try_into()?,
                    next_header,
                    hop_limit: self.hop_limit,
                    source: from.octets(),
                    destination: to.octets(),
                };
                [&header.to_bytes(), &chain[..]].concat()
            }
            _ => bail!("the addresses are of two versions"),
        };
        Ok([headers, self.payload.clone()].concat())
    }

    /// Reads a packet whose length and header checksum are right, with no padding after it.
    pub fn read(bytes: &[u8]) -> Result<Self> {
        let packet = Self::read_start(bytes)?;
        ensure!(packet.bytes()? == bytes, "a length or checksum is wrong in {bytes:02x?}");
        Ok(packet)
    }

    /// Reads the start of a packet, as an ICMP error quotes it.
    pub fn read_start(bytes: &[u8]) -> Result<Self> {
        if bytes.first().context("an empty packet")? >> 4 == 4 {
            let (header, payload) = Ipv4Header::from_slice(bytes)?;
            return Ok(Self {
                class: header.dscp.value() << 2 | header.ecn.value(),
                hop_limit: header.time_to_live,
                dont_fragment: header.dont_fragment,
                more_fragments: header.more_fragments,
                offset: header.fragment_offset.byte_offset(),
                identification: header.identification.into(),
                options: header.options.to_vec(),
                ..Self::new(
                    header.source.into(),
                    header.destination.into(),
                    header.protocol,
                    payload.into(),
                )
            });
        }
        let (header, payload) = Ipv6Header::from_slice(bytes)?;
        let mut packet = Self {
            class: header.traffic_class,
            flow_label: header.flow_label.value(),
            hop_limit: header.hop_limit,
            ..Self::new(
                header.source.into(),
                header.destination.into(),
                header.next_header,
                payload.into(),
            )
        };
        if packet.protocol == IpNumber::IPV6_FRAGMENTATION_HEADER {
            let (fragment, payload) = Ipv6FragmentHeader::from_slice(payload)?;
            packet.dont_fragment = false;
            packet.more_fragments = fragment.more_fragments;
            packet.offset = fragment.fragment_offset.byte_offset();
            packet.identification = fragment.identification;
            (packet.protocol, packet.payload) = (fragment.next_header, payload.into());
        }
        Ok(packet)
    }

    /// The source and destination of a UDP packet, with their ports.
    pub fn endpoints(&self) -> Result<(SocketAddr, SocketAddr)> {
        let (udp, _) = UdpHeader::from_slice(&self.payload)?;
        Ok(((self.source, udp.source_port).into(), (self.destination, udp.destination_port).into()))
    }

    /// The type, code and parameter of an ICMP message whose checksum is right, and its body.
    pub fn as_icmp(&self) -> Result<(IcmpHead, &[u8])> {
        let (&[kind, code, _, _, a, b, c, d], body) =
            self.payload.split_first_chunk().context("too short")?;
        let head = (kind, code, u32::from_be_bytes([a, b, c, d]));
        let rebuilt = Self::icmp(self.source, self.destination, head, body)?;
        ensure!(
            (rebuilt.protocol, &rebuilt.payload) == (self.protocol, &self.payload),
            "not valid ICMP: {self:02x?}"
        );
        Ok((head, body))
    }
}

pub(crate) fn is_neighbour_discovery(bytes: &[u8]) -> bool {
    Ipv6Header::from_slice(bytes).is_ok_and(|(header, payload)| {
        header.next_header == IpNumber::IPV6_ICMP && matches!(payload.first(), Some(133..=137))
    })
}
