//! Leaving codecs out of a media description. The packets are not changed.

use trgw_sdp::{Media, MediaLine, RtpMap};

use crate::sdp;

/// Codecs by name, or by name and clock rate as in `opus/48000`.
#[derive(Clone, Debug, Default)]
pub struct CodecFilter<'a> {
    /// Those to leave out, or `all`.
    pub strip: Vec<&'a str>,
    /// Those to keep all the same.
    pub except: Vec<&'a str>,
    /// The same, and to put first in this order.
    pub offer: Vec<&'a str>,
}

/// Why a [`CodecFilter`] could not be applied.
#[derive(Debug, thiserror::Error)]
pub enum FilterError {
    /// An `a=rtpmap` cannot be read.
    #[error(transparent)]
    Sdp(#[from] trgw_sdp::Error),
    /// Nothing would be left of an audio line, whose media type is written as given here.
    #[error("codec-strip leaves no codec for {0}")]
    NothingLeft(String),
}

impl CodecFilter<'_> {
    /// Strips and orders the formats of `media`, and those of its `m=` line, which is `line`.
    pub fn apply(&self, media: &mut Media, line: &mut MediaLine) -> Result<(), FilterError> {
        if self.strip.is_empty() && self.offer.is_empty() {
            return Ok(());
        }
        let mut ranked = Vec::new();
        for number in sdp::payload_types(line) {
            let map = media.rtp_map(number)?;
            let place = |names: &[&str]| names.iter().position(|name| is_named(map.as_ref(), name));
            match (place(&self.offer), place(&self.except), place(&self.strip)) {
                (None, None, Some(_)) => {}
                (rank, ..) => ranked.push((rank.unwrap_or(usize::MAX), number)),
            }
        }
        if ranked.is_empty() {
            let kind = line.kind.to_string();
            // Scripts strip all but some audio codecs, and mean nothing by that for other media.
            let is_audio = kind.eq_ignore_ascii_case("audio");
            return if is_audio { Err(FilterError::NothingLeft(kind)) } else { Ok(()) };
        }
        ranked.sort_by_key(|&(rank, _)| rank);
        let kept: Vec<_> = ranked.into_iter().map(|(_, number)| number).collect();
        sdp::keep_only(media, line, &kept);
        Ok(())
    }
}

fn is_named(map: Option<&RtpMap>, name: &str) -> bool {
    let mut parts = name.split('/');
    let (encoding, rate) = (parts.next().unwrap_or_default(), parts.next());
    name == "all"
        || map.is_some_and(|map| {
            map.is(encoding) && rate.is_none_or(|rate| rate.parse() == Ok(map.clock_rate))
        })
}
