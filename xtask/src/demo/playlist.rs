//! What the demo plays.

use std::{collections::BTreeMap, path::Path, time::Duration};

use anyhow::{Context, Result};
use trgw_tests::{
    capture::{self, Datagram},
    rtp,
};

/// A capture is played for no longer than this, and with no more packets.
const LONGEST: Duration = Duration::from_secs(60);
const MOST_PACKETS: usize = 100_000;
/// The largest payload that crosses the demo's links whole.
const LARGEST_PAYLOAD: usize = 1452;

pub struct Playlist {
    pub description: String,
    /// Each payload, and when it is due.
    pub packets: Vec<(Duration, Vec<u8>)>,
}

impl Playlist {
    /// Two seconds of G.711.
    pub fn generated() -> Self {
        let packet = |sequence: u16| (Duration::from_millis(20) * sequence.into(), rtp(sequence));
        Self { description: "100 RTP packets".into(), packets: (0..100).map(packet).collect() }
    }

    /// The longest RTP stream of a capture. Only its payloads and their timing are used.
    pub fn from_capture(path: &Path) -> Result<Self> {
        let mut streams = BTreeMap::<_, Vec<Datagram>>::new();
        for datagram in capture::read(path)? {
            if let Some(source) = synchronisation_source(&datagram.payload) {
                streams.entry((datagram.ports, source)).or_default().push(datagram);
            }
        }
        let stream = streams.into_values().max_by_key(Vec::len);
        let stream = stream
            .with_context(|| format!("{} has no RTP in whole UDP datagrams", path.display()))?;
        let (start, total) = (stream[0].time, stream.len());
        let packets: Vec<_> = stream
            .into_iter()
            .map(|datagram| (datagram.time.saturating_sub(start), datagram.payload))
            .filter(|(due, payload)| *due <= LONGEST && payload.len() <= LARGEST_PAYLOAD)
            .take(MOST_PACKETS)
            .collect();
        anyhow::ensure!(
            !packets.is_empty(),
            "the RTP in {} is too large for the demo's links",
            path.display()
        );
        Ok(Self {
            description: format!(
                "{} of the {total} packets of the longest RTP stream in {}",
                packets.len(),
                path.display()
            ),
            packets,
        })
    }
}

/// The SSRC, if `payload` is RTP and not RTCP (RFC 5761 clause 4).
fn synchronisation_source(payload: &[u8]) -> Option<[u8; 4]> {
    match *payload {
        [0x80..=0xbf, 0..=191 | 224..=255, _, _, _, _, _, _, a, b, c, d, ..] => Some([a, b, c, d]),
        _ => None,
    }
}
