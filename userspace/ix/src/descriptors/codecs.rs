//! What the SDP says of the media. The ends of a stream must be able to take the same packets,
//! unless the gateway can convert between them (TS 29.162 10.2.5).

use trgw_gateway::{self as gateway, Codec, MediaSettings, StreamId};
use trgw_sdp::{Field, Media, RtpMap};

use super::Description;
use crate::{
    records::{Record, StreamRecord},
    refusal::{Answer, refuse},
};

/// Payload formats that accompany a codec.
pub(crate) const AUXILIARY: [&str; 2] = ["telephone-event", "CN"];
const FIRST_DYNAMIC_TYPE: u8 = 96;
/// How many payload types of a descriptor the model is told of.
const MOST_FORMATS: usize = 32;

/// The RTP that a stream may carry, by both of its descriptors: during an offer and answer, one of
/// them already has the new codec while the other still has the old.
#[derive(Default)]
struct Formats {
    codecs: Vec<RtpMap>,
    /// For each description, whether it is of SRTP.
    secure: Vec<bool>,
    /// The names of the codecs inside an Nb user plane.
    inner: Vec<String>,
}

impl Formats {
    fn of(stream: &StreamRecord) -> Self {
        let mut formats = Self { inner: stream.inner_codecs.to_vec(), ..Self::default() };
        for media in
            [&stream.local, &stream.remote].into_iter().flatten().flat_map(Description::media)
        {
            if let Some(line) = media.media_line().ok().filter(|line| line.is_rtp()) {
                formats.secure.push(line.protocol.to_string().to_uppercase().contains("SAVP"));
                formats.codecs.extend(codecs(&media));
            }
        }
        for Codec { encoding, .. } in &stream.bearer_codecs {
            let map = RtpMap::new(0, &encoding.name, encoding.clock_rate);
            formats.codecs.push(RtpMap { payload_type: Field::Unspecified, ..map });
            formats.secure.push(false);
        }
        formats
    }

    fn check_against(
        &self,
        peer: &Self,
        stream: StreamId,
        is_convertible: impl Fn() -> bool,
    ) -> Answer<()> {
        if clash(&self.secure, &peer.secure, PartialEq::eq) {
            refuse!(
                UNSUPPORTED_VALUE,
                "stream {stream} has RTP on one side and SRTP on the other, and SRTP is only passed through"
            );
        }
        if clash(&self.inner, &peer.inner, PartialEq::eq) {
            let (own, theirs) = (&self.inner[0], &peer.inner[0]);
            refuse!(
                UNSUPPORTED_MEDIA_TYPE,
                "the user planes of stream {stream} carry {own} and {theirs}, and Nb is not transcoded"
            );
        }
        if clash(&self.codecs, &peer.codecs, is_same) && !is_convertible() {
            let [own, theirs] = [self, peer].map(|formats| &formats.codecs[0]);
            refuse!(
                UNSUPPORTED_MEDIA_TYPE,
                "the sides of stream {stream} have no codec and payload type in common ({own} against \
                 {theirs}), and transcoding between them is not offered"
            );
        }
        Ok(())
    }
}

/// Whether both name something, and nothing alike.
fn clash<T>(own: &[T], theirs: &[T], alike: fn(&T, &T) -> bool) -> bool {
    let shared = own.iter().any(|own| theirs.iter().any(|theirs| alike(own, theirs)));
    !(shared || own.is_empty() || theirs.is_empty())
}

/// Whether packets can cross unchanged: the number must agree as well as what it stands for. That
/// of a bearer is for IPBCP to settle, and that of the Nb user plane is rewritten.
fn is_same(own: &RtpMap, theirs: &RtpMap) -> bool {
    let is_static = own.payload_type.value().is_some_and(|&number| number < FIRST_DYNAMIC_TYPE);
    let is_alike = own.is(&theirs.encoding.to_string()) && own.clock_rate == theirs.clock_rate;
    let is_free = |map: &RtpMap| map.payload_type.value().is_none() || is_nb(map);
    if is_free(own) || is_free(theirs) {
        return is_alike;
    }
    own.payload_type == theirs.payload_type && (is_static || is_alike)
}

fn is_nb(map: &RtpMap) -> bool {
    Codec::mapped(map).is_some_and(|codec| codec.is_nb())
}

fn codecs(media: &Media) -> Vec<RtpMap> {
    let Some(line) = media.media_line().ok().filter(|line| line.is_rtp()) else {
        return Vec::new();
    };
    let mut numbers: Vec<u8> = Vec::new();
    for number in line.payload_types() {
        numbers.extend((!numbers.contains(&number)).then_some(number));
    }
    let maps = numbers.into_iter().filter_map(|number| media.rtp_map(number).ok()?);
    maps.filter(|map| map.encoding.value().is_some() && !AUXILIARY.iter().any(|name| map.is(name)))
        .collect()
}

/// What the descriptors of `stream` say that it carries, in the model's terms.
pub(super) fn formats(stream: &StreamRecord) -> gateway::Formats {
    let mut encrypted = false;
    let [local, remote] = [&stream.local, &stream.remote].map(|description| {
        let mut codecs = stream.bearer_codecs.to_vec();
        for media in description.iter().flat_map(Description::media) {
            let Some(line) = media.media_line().ok().filter(|line| line.is_rtp()) else { continue };
            encrypted |= line.protocol.to_string().to_uppercase().contains("SAVP");
            codecs.extend(
                line.payload_types().take(MOST_FORMATS).filter_map(|number| codec(&media, number)),
            );
        }
        codecs.truncate(MOST_FORMATS);
        codecs.shrink_to_fit();
        codecs
    });
    gateway::Formats { local, remote, encrypted }
}

fn codec(media: &Media, number: u8) -> Option<Codec> {
    let parameters = media.attribute_values("fmtp").find_map(|value| {
        let (format, parameters) = value.trim().split_once(' ')?;
        (format.parse() == Ok(number)).then(|| parameters.trim().into())
    });
    let time = |name| media.attribute(name)?.trim().split('.').next()?.parse::<u32>().ok();
    let packet_time = time("ptime").or(time("maxptime").filter(|&most| most < 20));
    Some(Codec { parameters, packet_time, ..Codec::mapped(&media.rtp_map(number).ok()??)? })
}

/// The clock rate of the preferred codec of what `stream` receives.
pub(super) fn clock_rate(stream: &StreamRecord) -> Option<u32> {
    Formats::of(stream).codecs.iter().find_map(|codec| codec.clock_rate.value().copied())
}

/// The payload type of an ordinary `stream` that carries only the Nb user plane. It is the one that
/// the remote wants to get.
pub(super) fn nb_payload_type(stream: &StreamRecord) -> Option<u8> {
    let mut described =
        [&stream.remote, &stream.local].into_iter().flatten().flat_map(Description::media);
    match &described.find_map(|media| Some(codecs(&media)).filter(|all| !all.is_empty()))?[..] {
        [only] if is_nb(only) => Codec::mapped(only)?.dynamic_type(),
        _ => None,
    }
}

/// Refuses `stream` if none of the `peers` that have such a stream could take its packets, as
/// they are or as a gateway with `settings` could make them.
pub(crate) fn check_relayable(
    stream: &StreamRecord,
    peers: &[&Record],
    settings: Option<&MediaSettings>,
) -> Answer<()> {
    let theirs =
        peers.iter().flat_map(|peer| &peer.streams).filter(|theirs| theirs.id == stream.id);
    let mut verdict = Ok(());
    for theirs in theirs {
        let is_convertible = || {
            let [own, theirs] = [stream, theirs].map(formats);
            settings.is_some_and(|settings| {
                !own.encrypted && own.share_a_codec(&theirs) || own.can_convert(&theirs, settings)
            })
        };
        verdict =
            Formats::of(stream).check_against(&Formats::of(theirs), stream.id, is_convertible);
        if verdict.is_ok() {
            break;
        }
    }
    verdict
}

/// The codecs of the bearer on `stream` that one of the `peers` could take as they are.
pub(crate) fn relayable_codecs(stream: &StreamRecord, peers: &[&Record]) -> Vec<Codec> {
    let fits = |codec: &&Codec| {
        let alone = StreamRecord { bearer_codecs: [(*codec).clone()].into(), ..stream.clone() };
        check_relayable(&alone, peers, None).is_ok()
    };
    stream.bearer_codecs.iter().filter(fits).cloned().collect()
}
