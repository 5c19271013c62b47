//! The media of one context: who gets what, in each step.

use std::mem;

use trgw_codec::{Payload, Voice};
use trgw_gateway::{LegId, LegPlan, Reach};

use crate::{
    channel::{Channel, Observations},
    frame::{Frame, NARROW},
    output::{GeneratedPacket, Output},
    rtp::Header,
    signals::{Provisions, Sounding},
};

/// What mixers have produced, for the caller to take.
#[derive(Default)]
pub struct MixerOutput {
    /// The packets to send, in order.
    pub packets: Vec<GeneratedPacket>,
    /// What has happened on each stream, in order.
    pub observations: Observations,
}

/// The sending side of a channel. Channels are named by their places in the mixer.
struct Listener {
    own: usize,
    output: Output,
    hears: Vec<usize>,
    overhears: Vec<usize>,
    /// Whether it had nothing to send in the last step but the speech of one channel.
    is_following: bool,
}

/// The media services of one context.
#[derive(Default)]
pub struct Mixer {
    channels: Vec<Channel>,
    listeners: Vec<Listener>,
    /// The highest sample rate that any channel needs, at which all is summed.
    rate: u32,
}

impl Mixer {
    /// Puts `plans` in force. What they share with those before goes on undisturbed.
    pub fn follow(&mut self, plans: Vec<LegPlan>) {
        let (mut channels, mut listeners) =
            (mem::take(&mut self.channels), mem::take(&mut self.listeners));
        let places = |ids: &[LegId]| -> Vec<_> {
            (0..plans.len()).filter(|&place| ids.contains(&plans[place].id)).collect()
        };
        for (own, plan) in plans.iter().enumerate() {
            let Some(sending) = plan.sending else { continue };
            let is_it = |it: &mut Listener| {
                channels[it.own].plan.id == plan.id && it.output.sending == sending
            };
            let before = listeners.extract_if(.., is_it).next();
            let (output, is_following) = before.map_or_else(
                || (Output::new(plan.id, sending), true),
                |it| (it.output, it.is_following),
            );
            let (hears, overhears) = (places(&plan.hears), places(&plan.overhears));
            self.listeners.push(Listener { own, output, hears, overhears, is_following });
        }
        let voices = plans.iter().filter_map(|plan| Some(plan.sending?.voice?.1));
        self.rate = voices.map(Voice::sample_rate).max().unwrap_or(NARROW);
        for plan in plans {
            let before = channels.extract_if(.., |channel| channel.plan.id == plan.id).next();
            self.channels.push(Channel::new(plan, before));
        }
    }

    /// Takes in an RTP `packet` of the stream `id`, with ECN's mark of congestion or not. One that
    /// the stream has no use for is ignored.
    pub fn receive(
        &mut self,
        id: LegId,
        packet: &[u8],
        congested: bool,
        produced: &mut MixerOutput,
    ) {
        self.try_receive(id, packet, congested, produced);
    }

    fn try_receive(
        &mut self,
        id: LegId,
        packet: &[u8],
        congested: bool,
        produced: &mut MixerOutput,
    ) -> Option<()> {
        let place = self.channels.iter().position(|channel| channel.plan.id == id)?;
        let (channel, (header, payload)) = (&mut self.channels[place], Header::read(packet)?);
        let kind = channel.receive(header, payload, &mut produced.observations)?;
        if let Some(Listener { output, .. }) = self.listeners.iter_mut().find(|it| it.own == place)
            && let (Payload::Voice(Voice::Amr(theirs)), Some((_, Voice::Amr(own)))) =
                (kind, output.sending.voice)
            && (theirs.wide, theirs.octet_aligned) == (own.wide, own.octet_aligned)
        {
            output.encoder.as_mut()?.heed(payload, congested && channel.plan.heeds_congestion);
        }
        // Those who hear more than this channel go without what it has sent too fast.
        while channel.input.buffer.hurries() {
            let speech = channel.pull(self.rate, &mut produced.observations)?;
            let follows = |it: &&mut Listener| it.is_following && it.hears == [place];
            for follower in self.listeners.iter_mut().filter(follows) {
                follower.output.follow(speech, &mut produced.packets);
            }
        }
        Some(())
    }

    /// Moves on by one step.
    pub fn step(&mut self, provisions: &Provisions, produced: &mut MixerOutput) {
        for channel in &mut self.channels {
            channel.step(self.rate, provisions, &mut produced.observations);
        }
        for listener in &mut self.listeners {
            listener.step(&self.channels, self.rate, &mut produced.packets);
        }
    }

    /// Whether steps would change nothing until a packet comes.
    pub fn is_idle(&self) -> bool {
        self.channels.iter().all(Channel::is_idle)
    }
}

impl Listener {
    fn step(&mut self, channels: &[Channel], rate: u32, packets: &mut Vec<GeneratedPacket>) {
        let sources = || self.hears.iter().map(|&place| &channels[place]);
        let own = channels[self.own].signals.iter().filter(|it| it.reach != Reach::Internal);
        let overheard = self.overhears.iter().flat_map(|&place| &channels[place].signals);
        let signals = own
            .chain(overheard.filter(|it| it.reach != Reach::External))
            .chain(sources().filter_map(|channel| channel.repeated.as_ref()));
        self.is_following = signals.clone().next().is_none() && self.hears.len() < 2;
        if self.is_following {
            return match sources().next().and_then(|channel| channel.speech) {
                Some(speech) => self.output.follow(speech, packets),
                None => self.output.wait(packets),
            };
        }
        let is_event = |it: &Sounding| it.is_dialling && self.output.sending.events.is_some();
        let key = signals.clone().filter(|it| is_event(it)).find_map(|it| it.key);
        if key.is_some() || signals.clone().next().is_some() && signals.clone().all(is_event) {
            return self.output.fill(None, key, packets);
        }
        let is_call_heard = signals.clone().all(|it| it.mixes);
        let speech =
            sources().filter(|_| is_call_heard).filter_map(|channel| channel.speech.as_ref());
        let frames = signals.map(|it| &it.frame).chain(speech.map(|it| &it.frame));
        self.output.fill(Frame::mix(frames).or(Some(Frame::silence(rate))), None, packets);
    }
}

#[cfg(test)]
mod tests;
