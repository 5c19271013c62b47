//! Which streams of a context need the daemon, and whether an order asks what it cannot do.

use std::borrow::Cow;

use super::{
    Formats, MediaSettings, Payload, Playlist, Processing, Reach, Seam, Sending, Signal, Sound,
};
use crate::{
    Context, Error, Flow, StreamId, Termination, TerminationId, TerminationRequest, binding::Leg,
};

/// How many parties XDP and the slow path can connect by copying packets.
const MOST_RELAYED: usize = 3;

impl Termination {
    /// What its stream `id` carries, if that has been said or agreed.
    pub fn formats(&self, id: StreamId) -> Option<Cow<'_, Formats>> {
        match self.bearer.as_ref().filter(|bearer| bearer.stream == id) {
            Some(bearer) => Some(Cow::Owned(bearer.formats())),
            None => self.stream(id)?.formats.as_deref().map(Cow::Borrowed),
        }
    }
}

impl Playlist {
    pub(super) fn is_internal(&self) -> bool {
        self.remaining().iter().all(|signal| signal.reach == Reach::Internal)
    }
}

impl<'a> Leg<'a> {
    pub(crate) fn formats(self) -> Option<Cow<'a, Formats>> {
        self.termination.formats(self.stream.id)
    }

    pub(super) fn has_voice(self, settings: &MediaSettings) -> bool {
        self.formats().is_some_and(|formats| formats.voice(settings).is_some())
    }

    pub(super) fn detects_digits(self) -> bool {
        let detection = self.termination.detection();
        detection.is_some_and(|it| self.termination.voice_stream(it.stream) == self.stream.id)
    }

    pub(super) fn is_connected(self) -> bool {
        self.stream.destination(Flow::Media).is_some()
    }

    /// Why the daemon cannot read or write its speech.
    fn obstacle(self) -> String {
        let formats = self.formats().unwrap_or_default();
        let why = match (formats.obstacle(), formats.preferred()) {
            (Some(why), _) => why.into(),
            (None, Some(name)) => {
                format!("the gateway lacks its codec {name:.40}, or those options")
            }
            (None, None) => String::from("its codec has not been given"),
        };
        format!("stream {} of termination {}: {why}", self.stream.id, self.termination.id)
    }
}

impl Context {
    /// How many of its streams count against the limit. A signal is made even if no one hears it.
    pub(crate) fn streams_in_daemon(&self) -> usize {
        let plays = self.terminations.iter().any(|member| member.playlists().next().is_some());
        self.legs().filter(|leg| leg.stream.processing.is_in_daemon()).count().max(plays.into())
    }

    /// Works out the daemon's part in each stream.
    pub(crate) fn arrange(&mut self, settings: &MediaSettings) {
        let outputs: Vec<_> = self.legs().map(|leg| self.output(leg, settings)).collect();
        let generated = || self.legs().zip(&outputs).filter(|(_, (generates, _))| *generates);
        let is_heard = |source| generated().any(|(leg, _)| self.passes(source, leg));
        let inputs: Vec<_> = self
            .legs()
            .map(|leg| if is_heard(leg) { u64::MAX } else { self.own_interest(leg, settings) })
            .collect();
        let streams = self.terminations.iter_mut().flat_map(|member| &mut member.streams);
        for ((stream, (generates, mixes)), listens) in streams.zip(outputs).zip(inputs) {
            let before = stream.processing;
            let seam = match before.seam {
                // The header of SRTP is signed.
                _ if stream.formats.as_ref().is_some_and(|it| it.encrypted) => Seam::None,
                _ if before.generates && !generates => Seam::Open,
                seam => seam,
            };
            stream.processing = Processing { generates, mixes, listens, seam };
        }
    }

    /// Refuses the signals and the detection of `request` if the streams cannot have them.
    pub(crate) fn check_services(
        &self,
        id: TerminationId,
        request: &TerminationRequest,
        settings: &MediaSettings,
    ) -> Result<(), Error> {
        let owner = self.termination(id)?;
        let leg = |id| owner.stream(id).map(|stream| Leg { termination: owner, stream });
        let missing = |stream| format!("termination {id} has no stream {stream}");
        for order in request.signals.iter().flatten().filter(|order| !order.keep_active) {
            let stream = owner.voice_stream(order.stream);
            for signal in &order.signals {
                let own = leg(stream).filter(|_| signal.reach != Reach::Internal);
                let is_bodiless = signal.reach == Reach::Internal && owner.streams.is_empty();
                if leg(stream).is_none() && !is_bodiless {
                    return Err(Error::CannotPlay(missing(stream)));
                }
                let others = self.legs().filter(|&other| {
                    signal.reach != Reach::External && self.overhears(other, (id, stream))
                });
                let others = others.filter(|other| other.is_connected());
                let can_carry = |leg: &Leg| {
                    leg.has_voice(settings)
                        || signal.is_digits() && self.sending(*leg, settings).is_some()
                };
                if let Some(unfit) = own.into_iter().chain(others).find(|leg| !can_carry(leg)) {
                    return Err(Error::CannotPlay(unfit.obstacle()));
                }
            }
        }
        if let Some(Some(detection)) = &request.detection {
            let stream = owner.voice_stream(detection.stream);
            let leg = leg(stream).ok_or_else(|| Error::CannotDetect(missing(stream)))?;
            if leg.formats().is_none_or(|formats| formats.readable(settings).is_empty()) {
                return Err(Error::CannotDetect(leg.obstacle()));
            }
        }
        Ok(())
    }

    /// Refuses streams that could be neither relayed nor converted. Codecs change one side after
    /// the other, so only those of `newcomers` must fit at once.
    pub(crate) fn check_codecs(
        &self,
        newcomers: &[TerminationId],
        settings: &MediaSettings,
    ) -> Result<(), Error> {
        for leg in self.legs() {
            if leg.is_connected() && self.is_crowded(leg.stream.id) && !leg.has_voice(settings) {
                let cause =
                    format!("a conference of more than three cannot mix {}", leg.obstacle());
                return Err(Error::CannotConvert(cause));
            }
            let is_new =
                newcomers.contains(&leg.termination.id) && leg.termination.bearer.is_none();
            let named =
                |leg: Leg<'_>| leg.stream.formats.clone().filter(|it| it.preferred().is_some());
            let Some(own) = is_new.then(|| named(leg)).flatten() else { continue };
            let peers = || {
                let peers = self.legs().filter(|peer| peer.is_peer_of(leg));
                peers.filter_map(|peer| Some((peer, named(peer)?)))
            };
            let fits = |theirs: &Formats| {
                own.names_a_codec_of(theirs) || own.can_convert(theirs, settings)
            };
            if let Some((peer, _)) = peers().next()
                && !peers().any(|(_, theirs)| fits(&theirs))
            {
                let unfit = if leg.has_voice(settings) { peer } else { leg };
                let cause =
                    format!("no codec is shared, and it cannot transcode {}", unfit.obstacle());
                return Err(Error::CannotConvert(cause));
            }
        }
        Ok(())
    }

    /// Whether what `source` receives is to be sent by `leg`.
    pub(super) fn passes(&self, source: Leg, leg: Leg) -> bool {
        source.lets_in(Flow::Media)
            && self.overhears(leg, (source.termination.id, source.stream.id))
    }

    /// Whether `leg` sends what the stream of another termination gives to the context.
    pub(super) fn overhears(&self, leg: Leg, (owner, stream): (TerminationId, StreamId)) -> bool {
        (leg.stream.id == stream && leg.termination.id != owner)
            && leg.lets_out(Flow::Media)
            && self.topology.flows(owner, leg.termination.id, Some(stream))
    }

    /// The one stream that `leg` hears, if there is only one.
    pub(crate) fn sole_source(&self, leg: Leg) -> Option<Leg<'_>> {
        let mut sources = self.legs().filter(|&source| self.passes(source, leg));
        sources.next().filter(|_| sources.next().is_none())
    }

    pub(super) fn sending(&self, leg: Leg, settings: &MediaSettings) -> Option<Sending> {
        let source = self.sole_source(leg).and_then(Leg::formats);
        leg.formats()?.sending(source.as_deref(), settings)
    }

    /// Whether the daemon makes the packets of `leg`, and whether it mixes them.
    fn output(&self, leg: Leg, settings: &MediaSettings) -> (bool, bool) {
        let Some(own) = leg.formats() else { return (false, false) };
        let sources = || self.legs().filter(|&source| self.passes(source, leg));
        let speakers = || sources().filter(|source| source.has_voice(settings));
        let mixes = sources().nth(1).is_some()
            && speakers().nth(1).is_some()
            && sources().all(|source| source.has_voice(settings) || !source.is_connected());
        let is_foreign =
            |source: Leg| source.formats().is_some_and(|it| it.retyping(&own).is_none());
        let is_crowded = self.is_crowded(leg.stream.id);
        let converts = sources().any(|it| (is_crowded || is_foreign(it)) && it.has_voice(settings));
        if (mixes || converts) && leg.has_voice(settings) {
            return (true, mixes);
        }
        let can_carry = |signal: &Signal| signal.is_digits() || leg.has_voice(settings);
        (self.signals_for(leg).any(can_carry) && self.sending(leg, settings).is_some(), false)
    }

    /// The signals that `leg` is sending, or will send when their turn comes.
    fn signals_for(&self, leg: Leg) -> impl Iterator<Item = &Signal> {
        let playlists = self
            .terminations
            .iter()
            .flat_map(|member| member.all_playlists().iter().map(|playlist| (member.id, playlist)));
        playlists.flat_map(move |(owner, playlist)| {
            let is_own = (owner, playlist.stream) == (leg.termination.id, leg.stream.id);
            let is_overheard = self.overhears(leg, (owner, playlist.stream));
            playlist.remaining().iter().filter(move |signal| {
                is_own && signal.reach != Reach::Internal
                    || is_overheard && signal.reach != Reach::External
            })
        })
    }

    /// The packets of `leg` that its own termination needs the daemon to see.
    fn own_interest(&self, leg: Leg, settings: &MediaSettings) -> u64 {
        if leg.termination.services.is_none() {
            return 0;
        }
        let needs_echo = |it: &Signal| matches!(it.sound, Sound::ContinuityCheck | Sound::Loopback);
        let formats = leg.formats().unwrap_or_default();
        let hears_tones = leg.detects_digits() && !formats.has_agreed_events();
        if (hears_tones || self.signals_for(leg).any(needs_echo)) && leg.has_voice(settings) {
            return u64::MAX;
        }
        let events = formats.readable(settings).into_iter().filter_map(|(number, payload)| {
            (leg.detects_digits() && matches!(payload, Payload::Events(_))).then_some(number)
        });
        events.fold(0, |set, number| set | 1 << (number % 64))
    }

    fn is_crowded(&self, stream: StreamId) -> bool {
        let mut parties = self.legs().filter(|leg| leg.stream.id == stream && leg.is_connected());
        self.terminations.len() > MOST_RELAYED && parties.nth(MOST_RELAYED).is_some()
    }
}
