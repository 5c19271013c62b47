//! The media of one context: who gets what, in each step.

use std::mem;

use trgw_codec::{Payload, Voice};
use trgw_gateway::{LegId, LegPlan, Reach};

use crate::{
    frame::{Frame, NARROW},
    leg::{Channel, Observations},
    output::{Output, Packet},
    rtp::Header,
    signals::{Provisions, Sounding},
};

/// What sessions have to give.
#[derive(Default)]
pub(crate) struct Harvest {
    pub(crate) packets: Vec<Packet>,
    pub(crate) observations: Observations,
}

/// The sending side of a leg. Legs are named by their places in the session.
struct Listener {
    own: usize,
    output: Output,
    hears: Vec<usize>,
    overhears: Vec<usize>,
    /// Whether it had nothing to send in the last step but the speech of one leg.
    is_following: bool,
}

#[derive(Default)]
pub(crate) struct Session {
    legs: Vec<Channel>,
    listeners: Vec<Listener>,
    /// The highest sample rate that any leg needs, at which all is summed.
    rate: u32,
}

impl Session {
    pub(crate) fn follow(&mut self, plans: Vec<LegPlan>) {
        let (mut legs, mut listeners) = (mem::take(&mut self.legs), mem::take(&mut self.listeners));
        let places = |ids: &[LegId]| -> Vec<_> {
            (0..plans.len()).filter(|&place| ids.contains(&plans[place].id)).collect()
        };
        for (own, plan) in plans.iter().enumerate() {
            let Some(sending) = plan.sending else { continue };
            let is_it =
                |it: &mut Listener| legs[it.own].plan.id == plan.id && it.output.sending == sending;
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
            let before = legs.extract_if(.., |leg| leg.plan.id == plan.id).next();
            self.legs.push(Channel::new(plan, before));
        }
    }

    pub(crate) fn receive(
        &mut self,
        id: LegId,
        packet: &[u8],
        congested: bool,
        harvest: &mut Harvest,
    ) -> Option<()> {
        let place = self.legs.iter().position(|leg| leg.plan.id == id)?;
        let (leg, (header, payload)) = (&mut self.legs[place], Header::read(packet)?);
        let kind = leg.receive(header, payload, &mut harvest.observations)?;
        if let Some(Listener { output, .. }) = self.listeners.iter_mut().find(|it| it.own == place)
            && let (Payload::Voice(Voice::Amr(theirs)), Some((_, Voice::Amr(own)))) =
                (kind, output.sending.voice)
            && (theirs.wide, theirs.octet_aligned) == (own.wide, own.octet_aligned)
        {
            output.encoder.as_mut()?.heed(payload, congested && leg.plan.heeds_congestion);
        }
        // Those who hear more than this leg go without what it has sent too fast.
        while leg.input.buffer.hurries() {
            let speech = leg.pull(self.rate, &mut harvest.observations)?;
            let follows = |it: &&mut Listener| it.is_following && it.hears == [place];
            let followers = self.listeners.iter_mut().filter(follows);
            followers.for_each(|it| it.output.follow(speech, &mut harvest.packets));
        }
        Some(())
    }

    pub(crate) fn step(&mut self, provisions: &Provisions, harvest: &mut Harvest) {
        for leg in &mut self.legs {
            leg.step(self.rate, provisions, &mut harvest.observations);
        }
        for listener in &mut self.listeners {
            listener.step(&self.legs, self.rate, &mut harvest.packets);
        }
    }

    pub(crate) fn is_idle(&self) -> bool {
        self.legs.iter().all(Channel::is_idle)
    }
}

impl Listener {
    fn step(&mut self, legs: &[Channel], rate: u32, packets: &mut Vec<Packet>) {
        let sources = || self.hears.iter().map(|&place| &legs[place]);
        let own = legs[self.own].signals.iter().filter(|it| it.reach != Reach::Internal);
        let overheard = self.overhears.iter().flat_map(|&place| &legs[place].signals);
        let signals = own
            .chain(overheard.filter(|it| it.reach != Reach::External))
            .chain(sources().filter_map(|leg| leg.repeated.as_ref()));
        self.is_following = signals.clone().next().is_none() && self.hears.len() < 2;
        if self.is_following {
            return match sources().next().and_then(|leg| leg.speech) {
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
        let speech = sources().filter(|_| is_call_heard).filter_map(|leg| leg.speech.as_ref());
        let frames = signals.map(|it| &it.frame).chain(speech.map(|it| &it.frame));
        self.output.fill(Frame::mix(frames).or(Some(Frame::silence(rate))), None, packets);
    }
}

#[cfg(test)]
mod tests;
