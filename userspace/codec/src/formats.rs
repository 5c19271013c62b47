//! What one stream carries, and whether another could take that (TS 29.162 10.2.5).

use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{
    codec::{Codec, MAX_CLOCK_RATE},
    entry::Entry,
    list::{CodecList, Subset},
    voice::{Coders, Payload},
};

const VIDEO_CLOCK_RATE: u32 = 90_000;

/// The payload formats of a stream. It never changes, and a clone is cheap.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Formats(Arc<Agreed>);

/// What signalling has said of a stream.
#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Signalled {
    local: CodecList,
    remote: CodecList,
    encrypted: bool,
}

/// That, and what follows from it.
#[derive(Debug, PartialEq, Eq)]
struct Agreed {
    signalled: Signalled,
    /// The codecs of the incoming list that both ends have.
    received: Subset,
    /// Those of the outgoing list.
    sent: Subset,
    is_nb: bool,
}

impl Signalled {
    fn incoming(&self) -> &CodecList {
        or_else(&self.local, &self.remote)
    }

    fn outgoing(&self) -> &CodecList {
        or_else(&self.remote, &self.local)
    }
}

impl Formats {
    /// The formats of a stream that may receive the codecs `local`, and send those of `remote`. A
    /// list that names no codec is taken to be the same as the other. SRTP is `encrypted`.
    pub fn new(local: CodecList, remote: CodecList, encrypted: bool) -> Self {
        let is_nb = local.iter().chain(remote.iter()).any(Codec::is_nb);
        let signalled = Signalled { local, remote, encrypted };
        let received = narrowed(signalled.incoming(), signalled.outgoing());
        let sent = narrowed(signalled.outgoing(), signalled.incoming());
        Self(Arc::new(Agreed { signalled, received, sent, is_nb }))
    }

    /// What it was told that it may receive.
    pub fn local(&self) -> &CodecList {
        &self.0.signalled.local
    }

    /// What it was told that it may send.
    pub fn remote(&self) -> &CodecList {
        &self.0.signalled.remote
    }

    /// Whether it is SRTP.
    pub fn is_encrypted(&self) -> bool {
        self.0.signalled.encrypted
    }

    /// Whether it says nothing at all.
    pub fn is_empty(&self) -> bool {
        self.local().is_empty() && self.remote().is_empty() && !self.is_encrypted()
    }

    /// The codecs of both lists, without telephone events and comfort noise.
    pub fn codecs(&self) -> impl Iterator<Item = &Codec> {
        self.all().filter(|entry| !entry.is_auxiliary).map(|entry| &entry.codec)
    }

    /// The codec that it prefers to send.
    pub fn preferred(&self) -> Option<&Codec> {
        self.sent().next().map(|entry| &entry.codec)
    }

    /// The clock rate of the codec that it is most likely to receive.
    pub fn clock_rate(&self) -> Option<u32> {
        let rate = self.received().next()?.clock_rate();
        (1..=MAX_CLOCK_RATE).contains(&rate).then_some(rate)
    }

    /// Whether it names a codec, and that is not one of video.
    pub fn is_speech(&self) -> bool {
        self.sent().any(|entry| entry.clock_rate() != VIDEO_CLOCK_RATE)
    }

    /// Why the gateway cannot touch the payload, if it cannot.
    pub fn obstacle(&self) -> Option<&'static str> {
        if self.is_encrypted() {
            Some("it is encrypted")
        } else {
            self.0.is_nb.then_some("it carries the Nb user plane")
        }
    }

    /// Whether it may send a codec that a gateway with `coders` has.
    pub fn has_voice(&self, coders: Coders) -> bool {
        self.obstacle().is_none() && self.sent().any(|entry| entry.voice(coders).is_some())
    }

    /// What a gateway with `coders` can read of the packets that may come, by payload type.
    pub fn readable(&self, coders: Coders) -> Vec<(u8, Payload)> {
        if self.obstacle().is_some() {
            return Vec::new();
        }
        self.all().filter_map(|entry| entry.number().zip(entry.payload(coders))).collect()
    }

    /// Whether both ends have agreed to telephone events.
    pub fn has_agreed_events(&self) -> bool {
        [self.incoming(), self.outgoing()].iter().all(|list| list.iter().any(Codec::is_events))
    }

    /// Whether a gateway with `coders` could transcode between it and `other`.
    pub fn can_convert(&self, other: &Self, coders: Coders) -> bool {
        self.has_voice(coders) && other.has_voice(coders)
    }

    /// Whether it has a codec in common with `other`, however each packs it.
    pub fn names_a_codec_of(&self, other: &Self) -> bool {
        self.any_pair(other, |own, theirs| {
            own.has_name_of(theirs) || own.has_static_type_of(theirs)
        })
    }

    /// Whether `other` can read one of its codecs, under whichever payload type.
    pub fn shares_a_codec_with(&self, other: &Self) -> bool {
        self.any_pair(other, Entry::is_like)
    }

    /// Whether it has a codec in common with `other` under the same payload type. One that has no
    /// type yet may get any, and that of the Nb user plane is always rewritten.
    pub fn shares_a_payload_type_with(&self, other: &Self) -> bool {
        let is_free = |entry: &Entry| entry.number().is_none() || entry.codec.is_nb();
        self.any_pair(other, |own, theirs| {
            own.has_static_type_of(theirs)
                || own.has_name_and_rate_of(theirs)
                    && (own.number() == theirs.number() || is_free(own) || is_free(theirs))
        })
    }

    /// The list that says what a packet from the remote is.
    pub(crate) fn incoming(&self) -> &CodecList {
        self.0.signalled.incoming()
    }

    /// The list that says what the remote takes a packet for.
    pub(crate) fn outgoing(&self) -> &CodecList {
        self.0.signalled.outgoing()
    }

    pub(crate) fn received(&self) -> impl Iterator<Item = &Entry> + Clone {
        self.incoming().members(self.0.received)
    }

    pub(crate) fn sent(&self) -> impl Iterator<Item = &Entry> + Clone {
        self.outgoing().members(self.0.sent)
    }

    /// Those of the codecs that it may send which are like one that `source` receives.
    pub(crate) fn relayable_from(&self, source: &Self) -> Subset {
        self.outgoing().shared_with(source.received()).and(self.0.sent)
    }

    fn all(&self) -> impl Iterator<Item = &Entry> {
        self.local().entries().iter().chain(self.remote().entries())
    }

    fn any_pair(&self, other: &Self, fit: impl Fn(&Entry, &Entry) -> bool) -> bool {
        let mut codecs = self.all().filter(|own| !own.is_auxiliary);
        codecs.any(|own| other.all().any(|theirs| !theirs.is_auxiliary && fit(own, theirs)))
    }
}

/// `own`, unless only `other` names a codec.
fn or_else<'a>(own: &'a CodecList, other: &'a CodecList) -> &'a CodecList {
    if !own.names_a_codec() && other.names_a_codec() { other } else { own }
}

/// The codecs of `own` that `other` has too, as an answer narrows an offer. All, if it has none.
fn narrowed(own: &CodecList, other: &CodecList) -> Subset {
    let shared = own.shared_with(other.entries().iter());
    if shared.is_empty() { own.select(|entry| !entry.is_auxiliary) } else { shared }
}

impl Default for Formats {
    fn default() -> Self {
        Self::new(CodecList::default(), CodecList::default(), false)
    }
}

impl Serialize for Formats {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.signalled.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Formats {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Signalled { local, remote, encrypted } = Signalled::deserialize(deserializer)?;
        Ok(Self::new(local, remote, encrypted))
    }
}
