//! One stream of a mixer: what it hears, and what it plays.

use trgw_codec::Payload;
use trgw_gateway::{LegId, LegPlan, Observation};

use crate::{
    digits::{Collector, EventReceiver, Repeater, Stroke, ToneDetector},
    frame::STEP_TICKS,
    input::{Input, Speech},
    rtp::Header,
    signals::{Player, Provisions, Sounding},
};

/// After so many steps without speech, none is on its way.
const QUIET: u32 = 50;

pub(crate) type Observations = Vec<(LegId, Observation)>;

pub(crate) struct Channel {
    pub(crate) plan: LegPlan,
    pub(crate) input: Input,
    events: EventReceiver,
    tones: ToneDetector,
    collector: Option<Collector>,
    repeater: Repeater,
    players: Vec<Player>,
    /// The steps since there was speech.
    quiet: u32,
    /// What the present step has brought: speech, the key of a telephone event, and signals.
    pub(crate) speech: Option<Speech>,
    pub(crate) repeated: Option<Sounding>,
    pub(crate) signals: Vec<Sounding>,
}

impl Channel {
    /// The channel for `plan`, which goes on with all that it shares with the one `before`.
    pub(crate) fn new(mut plan: LegPlan, before: Option<Self>) -> Self {
        let (playlists, map) = (std::mem::take(&mut plan.playlists), plan.digit_map.take());
        let mut channel = match before {
            Some(before) => Self { plan, ..before },
            None => {
                let (input, events, tones, collector, repeater, players, speech, repeated, signals) =
                    Default::default();
                Self {
                    plan,
                    input,
                    events,
                    tones,
                    collector,
                    repeater,
                    players,
                    quiet: QUIET,
                    speech,
                    repeated,
                    signals,
                }
            }
        };
        let collector =
            channel.collector.take().filter(|it| Some(it.serial) == channel.plan.detection);
        channel.collector =
            collector.or_else(|| Some(Collector::new(channel.plan.detection?, map)));
        channel.players.retain(|player| playlists.iter().any(|it| it.serial == player.serial()));
        for playlist in playlists {
            if channel.players.iter().all(|player| player.serial() != playlist.serial) {
                channel.players.push(Player::new(playlist));
            }
        }
        channel
    }

    /// Takes in a packet, and returns what it is if that is known.
    pub(crate) fn receive(
        &mut self,
        header: Header,
        payload: &[u8],
        observations: &mut Observations,
    ) -> Option<Payload> {
        let &(_, kind) =
            self.plan.receives.iter().find(|(number, _)| *number == header.payload_type)?;
        match kind {
            Payload::Voice(voice) => self.input.receive(header, voice, payload),
            Payload::Events(clock_rate) => {
                for stroke in self.events.receive(header, payload, clock_rate) {
                    self.repeater.note(stroke);
                    self.collect(Some(stroke), observations);
                }
            }
        }
        Some(kind)
    }

    pub(crate) fn step(
        &mut self,
        rate: u32,
        provisions: &Provisions,
        observations: &mut Observations,
    ) {
        self.input.buffer.step();
        self.speech = self.pull(rate, observations);
        self.quiet = if self.speech.is_some() { 0 } else { self.quiet.saturating_add(1) };
        if self.quiet == QUIET {
            let stroke = self.tones.interrupt();
            self.collect(stroke, observations);
        }
        let stroke = self.events.step();
        if let Some(stroke) = stroke {
            self.repeater.note(stroke);
        }
        self.collect(stroke, observations);
        self.repeated = self.repeater.step(rate);

        let mut report = |observation| observations.push((self.plan.id, observation));
        if let Some(observation) = self.collector.as_mut().and_then(Collector::step) {
            report(observation);
        }
        let received = self.speech.as_ref().map(|speech| &speech.frame);
        self.signals.clear();
        self.signals.extend(
            self.players
                .iter_mut()
                .filter_map(|it| it.step(received, rate, provisions, &mut report)),
        );
    }

    /// The next frame of its speech, in which it has looked for digits.
    pub(crate) fn pull(&mut self, rate: u32, observations: &mut Observations) -> Option<Speech> {
        let speech = self.input.pull(rate)?;
        if self.plan.detects_tones {
            let cut = (speech.after >= 4 * STEP_TICKS).then(|| self.tones.interrupt()).flatten();
            for stroke in [cut, self.tones.hear(&speech.frame)] {
                self.collect(stroke, observations);
            }
        }
        Some(speech)
    }

    /// Whether steps would change nothing until a packet comes.
    pub(crate) fn is_idle(&self) -> bool {
        (self.plan.sending.is_none() && self.players.is_empty())
            && (self.quiet >= QUIET && self.input.buffer.is_idle())
            && (self.events.is_idle() && self.tones.is_idle() && self.repeater.is_idle())
            && self.collector.as_ref().is_none_or(Collector::is_idle)
    }

    fn collect(&mut self, stroke: Option<Stroke>, observations: &mut Observations) {
        if let Some((collector, stroke)) = self.collector.as_mut().zip(stroke) {
            observations
                .extend(collector.note(stroke).into_iter().flatten().map(|it| (self.plan.id, it)));
        }
    }
}
