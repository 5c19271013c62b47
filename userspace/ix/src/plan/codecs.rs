//! What the descriptors of a stream say of its media. Its ends must be able to take the same
//! packets, unless the gateway can convert between them (TS 29.162 10.2.5).

use std::slice;

use trgw_codec::{Codec, Coders, Formats, sdp};
use trgw_gateway::MediaSettings;
use trgw_sdp::{Media, MediaLine};

use crate::{
    descriptors::Description,
    records::{Record, StreamRecord},
    refusal::{Answer, refuse},
};

/// What a stream may carry, by both of its descriptors: during an offer and answer, one of them
/// already has the new codec while the other still has the old.
struct Side<'a> {
    record: &'a StreamRecord,
    formats: Formats,
    /// For each description, whether it is of SRTP.
    secure: Vec<bool>,
}

impl<'a> Side<'a> {
    /// The stream of `record`, if its bearer is to carry `bearer_codecs`.
    fn new(record: &'a StreamRecord, bearer_codecs: &[Codec]) -> Self {
        let mut secure = vec![false; bearer_codecs.len().min(1)];
        let [local, remote] = [&record.local, &record.remote].map(|description| {
            // The payload type of a bearer is for IPBCP to agree.
            let unnumbered = |codec: &Codec| Codec { payload_type: None, ..codec.clone() };
            let mut codecs: Vec<_> = bearer_codecs.iter().map(unnumbered).collect();
            for (media, line) in rtp_media(description) {
                secure.push(sdp::is_srtp(&line));
                codecs.extend(sdp::codecs(&media, &line));
            }
            codecs.into_iter().collect()
        });
        Self { record, formats: Formats::new(local, remote, secure.contains(&true)), secure }
    }

    fn of(record: &'a StreamRecord) -> Self {
        Self::new(record, &record.bearer_codecs)
    }

    /// Refuses it if none of the `peers` could take its packets, and there is one.
    fn check(
        &self,
        peers: impl Iterator<Item = &'a StreamRecord>,
        coders: Option<Coders>,
    ) -> Answer<()> {
        let mut verdict = Ok(());
        for peer in peers {
            verdict = self.check_against(&Side::of(peer), coders);
            if verdict.is_ok() {
                break;
            }
        }
        verdict
    }

    /// Without `coders`, packets must pass as they are.
    fn check_against(&self, peer: &Self, coders: Option<Coders>) -> Answer<()> {
        let stream = self.record.id;
        if clash(&self.secure, &peer.secure).is_some() {
            refuse!(
                UNSUPPORTED_VALUE,
                "stream {stream} has RTP on one side and SRTP on the other, and SRTP is only passed through"
            );
        }
        if let Some((own, theirs)) = clash(&self.record.inner_codecs, &peer.record.inner_codecs) {
            refuse!(
                UNSUPPORTED_MEDIA_TYPE,
                "the user planes of stream {stream} carry {own} and {theirs}, and Nb is not transcoded"
            );
        }
        let (own, theirs) = (&self.formats, &peer.formats);
        let can_adapt = |coders| {
            own.can_convert(theirs, coders)
                || !own.is_encrypted() && own.shares_a_codec_with(theirs)
        };
        if let Some((first, other)) = own.codecs().next().zip(theirs.codecs().next())
            && !coders.is_some_and(can_adapt)
            && !own.shares_a_payload_type_with(theirs)
        {
            let [own, theirs] = [first, other].map(Codec::rtp_map);
            refuse!(
                UNSUPPORTED_MEDIA_TYPE,
                "the sides of stream {stream} have no codec and payload type in common ({own} against \
                 {theirs}), and transcoding between them is not offered"
            );
        }
        Ok(())
    }
}

/// The first of each, if both name something and nothing alike.
fn clash<'a, T: PartialEq>(own: &'a [T], theirs: &'a [T]) -> Option<(&'a T, &'a T)> {
    own.first().zip(theirs.first()).filter(|_| !own.iter().any(|it| theirs.contains(it)))
}

/// Each alternative of `description` that is of RTP, with its `m=` line.
fn rtp_media(description: &Option<Description>) -> impl Iterator<Item = (Media, MediaLine)> {
    description.iter().flat_map(Description::media).filter_map(|media| {
        let line = media.media_line().ok().filter(MediaLine::is_rtp)?;
        Some((media, line))
    })
}

/// The streams of `peers` that `stream` is connected with.
fn counterparts<'a>(
    stream: &StreamRecord,
    peers: &[&'a Record],
) -> impl Iterator<Item = &'a StreamRecord> {
    peers.iter().flat_map(|peer| &peer.streams).filter(|theirs| theirs.id == stream.id)
}

/// What the descriptors of `stream` say that it carries.
pub(super) fn formats(stream: &StreamRecord) -> Formats {
    Side::of(stream).formats
}

/// The clock rate of the preferred codec. One that is out of range is the model's to refuse.
pub(super) fn clock_rate(formats: &Formats) -> Option<u32> {
    formats.clock_rate().or(formats.codecs().next().map(|codec| codec.encoding.clock_rate))
}

/// The payload type of an ordinary stream that carries only the Nb user plane. It is the one that
/// the remote wants to get.
pub(super) fn nb_payload_type(formats: &Formats) -> Option<u8> {
    let mut lists = [formats.remote(), formats.local()]
        .into_iter()
        .map(|list| list.iter().filter(|codec| !codec.is_auxiliary()).collect::<Vec<_>>());
    let codecs = lists.find(|codecs| !codecs.is_empty())?;
    codecs[0].dynamic_type().filter(|_| codecs.iter().all(|codec| codec.is_nb()))
}

/// Refuses `stream` if none of the `peers` that have such a stream could take its packets, as
/// they are or as a gateway with `settings` could make them.
pub(crate) fn check_relayable(
    stream: &StreamRecord,
    peers: &[&Record],
    settings: Option<&MediaSettings>,
) -> Answer<()> {
    if counterparts(stream, peers).next().is_none() {
        return Ok(());
    }
    Side::of(stream).check(counterparts(stream, peers), settings.map(MediaSettings::coders))
}

/// The codecs of the bearer on `stream` that one of the `peers` could take as they are.
pub(crate) fn relayable_codecs(stream: &StreamRecord, peers: &[&Record]) -> Vec<Codec> {
    let fits = |codec: &&Codec| {
        Side::new(stream, slice::from_ref(codec)).check(counterparts(stream, peers), None).is_ok()
    };
    stream.bearer_codecs.iter().filter(fits).cloned().collect()
}
