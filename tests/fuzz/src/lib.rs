//! What is asked of each parser, whatever its input. libFuzzer and the seeded tests ask the same.

#![expect(clippy::unwrap_used, reason = "a finding is a panic")]

mod h248;
mod ipbcp;
mod media;
mod ng;
mod packet;
mod sdp;

use std::{fs, path::Path};

/// A parser, with what stands behind it.
pub struct Target {
    /// Its name in `cargo fuzz run`, and that of its folder of findings.
    pub name: &'static str,
    /// Panics if the input is mishandled.
    pub exercise: fn(&[u8]),
    /// Valid inputs to start from.
    pub seeds: fn() -> Vec<Vec<u8>>,
}

/// H.248 in text, through the transactions and the front end to the model.
pub const H248_TEXT: Target =
    Target { name: "h248_text", exercise: h248::exercise_text, seeds: h248::text_seeds };
/// The same in BER.
pub const H248_BER: Target =
    Target { name: "h248_ber", exercise: h248::exercise_ber, seeds: h248::ber_seeds };
/// Session descriptions.
pub const SDP: Target = Target { name: "sdp", exercise: sdp::exercise, seeds: sdp::seeds };
/// The same in offers and answers over ng, through the ALG to the model.
pub const NG: Target = Target { name: "ng", exercise: ng::exercise, seeds: ng::seeds };
/// IPBCP in its tunnel, to a bearer in any state.
pub const IPBCP: Target = Target { name: "ipbcp", exercise: ipbcp::exercise, seeds: ipbcp::seeds };
/// Ethernet frames, through the parsers of the XDP program and through the pipeline.
pub const PACKET: Target =
    Target { name: "packet", exercise: packet::exercise, seeds: packet::seeds };
/// RTP and RTCP, through the pipeline and the mixers.
pub const MEDIA: Target = Target { name: "media", exercise: media::exercise, seeds: media::seeds };

/// What stands between the messages of one input.
const SEPARATOR: &[u8] = b"\n~~\n";

impl Target {
    /// Writes the seeds into the corpus that cargo-fuzz uses.
    pub fn sow(&self) {
        let corpus = Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus").join(self.name);
        fs::create_dir_all(&corpus).unwrap();
        for (index, seed) in (self.seeds)().iter().enumerate() {
            fs::write(corpus.join(format!("seed-{index}")), seed).unwrap();
        }
    }
}

/// The first few messages of `input`.
fn messages(input: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut rest = Some(input);
    let next = move || {
        let text = rest.take()?;
        let end = text.windows(SEPARATOR.len()).position(|window| window == SEPARATOR);
        rest = end.map(|end| &text[end + SEPARATOR.len()..]);
        Some(&text[..end.unwrap_or(text.len())])
    };
    std::iter::from_fn(next).take(4)
}
