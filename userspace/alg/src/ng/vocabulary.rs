//! The names in a request, and those that ask for what the gateway does not do.

/// A key or a flag. Case does not matter, and a space, a hyphen and an underscore are alike.
#[derive(Clone, Copy)]
pub(super) struct Name {
    letters: [u8; 32],
    length: usize,
}

impl Name {
    /// One that is too long is cut off, and is then longer than any that is known.
    pub(super) fn new(written: &[u8]) -> Self {
        let mut letters = [0; 32];
        for (letter, byte) in letters.iter_mut().zip(written) {
            *letter = match byte {
                b' ' | b'_' => b'-',
                b'!'..=b'~' => byte.to_ascii_lowercase(),
                _ => b'?',
            };
        }
        Self { letters, length: written.len().min(letters.len()) }
    }

    pub(super) fn as_str(&self) -> &str {
        str::from_utf8(&self.letters[..self.length]).unwrap_or_default()
    }
}

/// What the gateway does not do, with the starts of the keys and flags that ask for it.
const LACKING: [(&str, &[&str]); 9] = [
    ("terminate ICE", &["ice", "trickle-ice", "webrtc"]),
    ("terminate SRTP", &["sdes", "dtls", "osrtp", "srtp", "pad-crypto"]),
    ("record calls", &["record", "start-recording", "siprec"]),
    (
        "transcode for SIP proxies",
        &["codec", "transcode", "always-transcode", "ptime", "repacketize", "t.38", "t38"],
    ),
    (
        "generate, change or hold back media for SIP proxies",
        &["dtmf", "inject", "detect", "block", "silence", "play", "audio-player", "media-echo"],
    ),
    ("generate or change RTCP", &["generate-rtcp", "mirror-rtcp", "rtcp-mirror"]),
    ("latch to any address but the signalled ones", &["media-handover"]),
    ("send packets of its own to open a NAT", &["pierce-nat"]),
    ("add or remove such lines of SDP", &["sdp-attr", "sdp-media", "generate-mid", "strip-extmap"]),
];

/// Keys and flags that ask for what the gateway does anyway, or that mean nothing to it.
const HARMLESS: [&str; 22] = [
    "all",
    "auto-bridge",
    "force",
    "force-answer",
    "from-label",
    "label",
    "metadata",
    "no-jitter-buffer",
    "no-redis-update",
    "no-rtcp-attribute",
    "original-sendrecv",
    "port-latching",
    "replace-session-connection",
    "set-label",
    "sip-code",
    "sip-message-type",
    "strict-source",
    "symmetric",
    "to-label",
    "to-tag",
    "unidirectional",
    "xmlrpc-callback",
];

/// What the gateway would have to do for `name`, and does not.
pub(super) fn lacking(name: &str) -> Option<&'static str> {
    let asks = |starts: &[&str]| starts.iter().any(|start| name.starts_with(start));
    LACKING.iter().find(|(_, starts)| asks(starts)).map(|&(function, _)| function)
}

pub(super) fn is_harmless(name: &str) -> bool {
    HARMLESS.contains(&name)
}
