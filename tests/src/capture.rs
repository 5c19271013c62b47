//! Capture files.

use std::{fs, path::Path, time::Duration};

use anyhow::{Context, Result, bail};
use etherparse::{NetSlice, SlicedPacket, TransportSlice};
use pcap_file::{
    DataLink,
    pcap::{PcapPacket, PcapReader, PcapWriter},
    pcapng::{Block, PcapNgReader},
};

const PCAPNG_MAGIC: [u8; 4] = [0x0a, 0x0d, 0x0d, 0x0a];

/// A UDP datagram of a capture, without the addresses that it had.
pub struct Datagram {
    /// When it was captured.
    pub time: Duration,
    /// Its source and destination port.
    pub ports: (u16, u16),
    /// Its payload.
    pub payload: Vec<u8>,
}

/// The whole UDP datagrams in a pcap or pcapng file.
pub fn read(path: &Path) -> Result<Vec<Datagram>> {
    let bytes = fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
    let datagrams =
        if bytes.starts_with(&PCAPNG_MAGIC) { read_pcapng(&bytes) } else { read_pcap(&bytes) };
    datagrams.with_context(|| format!("cannot read {} as pcap or pcapng", path.display()))
}

fn read_pcap(bytes: &[u8]) -> Result<Vec<Datagram>> {
    let reader = PcapReader::new(bytes)?;
    let link = reader.header().datalink;
    let mut datagrams = Vec::new();
    for packet in reader {
        let packet = packet?;
        datagrams.extend(datagram(link, packet.timestamp(), packet.data())?);
    }
    Ok(datagrams)
}

fn read_pcapng(bytes: &[u8]) -> Result<Vec<Datagram>> {
    let (mut links, mut datagrams) = (Vec::new(), Vec::new());
    for block in PcapNgReader::new(bytes)? {
        match block? {
            Block::SectionHeader(_) => links.clear(),
            Block::InterfaceDescription(interface) => links.push(interface.linktype),
            Block::EnhancedPacket(packet) => {
                let link = *links
                    .get(packet.interface_id as usize)
                    .context("a packet has no interface")?;
                datagrams.extend(datagram(link, packet.timestamp, &packet.data)?);
            }
            _ => {}
        }
    }
    Ok(datagrams)
}

fn datagram(link: DataLink, time: Duration, frame: &[u8]) -> Result<Option<Datagram>> {
    let after = |header| frame.get(header..).unwrap_or_default();
    let packet = match link {
        DataLink::ETHERNET => SlicedPacket::from_ethernet(frame),
        DataLink::RAW | DataLink::IPV4 | DataLink::IPV6 => SlicedPacket::from_ip(frame),
        DataLink::NULL | DataLink::LOOP => SlicedPacket::from_ip(after(4)),
        DataLink::LINUX_SLL => SlicedPacket::from_ip(after(16)),
        DataLink::LINUX_SLL2 => SlicedPacket::from_ip(after(20)),
        other => bail!("the link type {other:?} is not supported"),
    };
    Ok(match packet.map(|packet| (packet.net, packet.transport)) {
        Ok((Some(NetSlice::Ipv4(_) | NetSlice::Ipv6(_)), Some(TransportSlice::Udp(udp)))) => {
            Some(Datagram {
                time,
                ports: (udp.source_port(), udp.destination_port()),
                payload: udp.payload().into(),
            })
        }
        _ => None,
    })
}

/// Writes Ethernet `frames` as a pcap file.
pub fn write(path: &Path, frames: &[Vec<u8>]) -> Result<()> {
    let mut writer = PcapWriter::new(fs::File::create(path)?)?;
    for frame in frames {
        writer.write_packet(&PcapPacket::new(
            Duration::ZERO,
            frame.len() as u32,
            frame.as_slice(),
        )?)?;
    }
    Ok(())
}
