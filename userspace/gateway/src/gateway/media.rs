//! The gateway's part in media services: their limit, their plans, and their events.

use std::{mem, time::Instant};

use super::Gateway;
use crate::{
    context::Context,
    derived, edit,
    error::Error,
    flow::{Flow, LocalPort},
    ids::{LegId, TerminationId},
    media::{Checkpoint, MediaEvent, MediaPlan, MediaSettings, Observation},
    request::TerminationRequest,
};

#[derive(Debug, Default)]
pub(super) struct Media {
    pub(super) settings: MediaSettings,
    /// How many streams count against the limit.
    streams: usize,
    plans: Vec<MediaPlan>,
    events: Vec<MediaEvent>,
}

impl Media {
    /// The last step of a command: it takes over the signals and the detection of the `edits`, and
    /// refuses a `context` that asks too much.
    pub(super) fn admit(
        &mut self,
        context: &mut Context,
        edits: &[(TerminationId, &TerminationRequest)],
        newcomers: &[TerminationId],
    ) -> Result<(), Error> {
        let (mut events, before) = (Vec::new(), context.streams_in_daemon());
        for &(termination, request) in edits {
            derived::check_services(context, termination, request, &self.settings)?;
            let position = context.position(termination)?;
            for (stream, kind) in
                edit::order_services(&mut context.terminations[position], request)?
            {
                events.push(MediaEvent { context: context.id, termination, stream, kind });
            }
        }
        derived::check_codecs(context, newcomers, &self.settings)?;
        derived::arrange(context, &self.settings);
        let (more, limit) =
            (context.streams_in_daemon().saturating_sub(before), self.settings.max_streams);
        if more > 0 && self.streams + more > limit {
            return Err(Error::MediaExhausted { limit });
        }
        self.events.extend(events);
        Ok(())
    }

    /// Takes in that `edited` comes into force, in place of `old`.
    pub(super) fn follow(&mut self, old: Option<&Context>, edited: &mut Context) {
        derived::arrange(edited, &self.settings);
        self.streams += edited.streams_in_daemon();
        self.streams -= old.map_or(0, Context::streams_in_daemon);
        if derived::has_media_plan(edited) || old.is_some_and(derived::has_media_plan) {
            self.plans.push(derived::media_plan(edited, &self.settings));
        }
    }
}

impl Gateway {
    /// What it can do to media.
    pub fn media_settings(&self) -> &MediaSettings {
        &self.media.settings
    }

    /// Sets that, for the commands from now on.
    pub fn set_media_settings(&mut self, settings: MediaSettings) {
        self.media.settings = settings;
    }

    /// How many streams have their audio pass through the daemon.
    pub fn streams_in_daemon(&self) -> usize {
        self.media.streams
    }

    /// The plans that have changed since the last call, in order.
    pub fn take_media_plans(&mut self) -> Vec<MediaPlan> {
        mem::take(&mut self.media.plans)
    }

    /// The events of media since the last call, in order.
    pub fn take_media_events(&mut self) -> Vec<MediaEvent> {
        mem::take(&mut self.media.events)
    }

    /// Takes in what was observed on a stream. It may end signals, as a command does.
    pub fn observe(&mut self, leg: LegId, observation: Observation, now: Instant) -> Option<()> {
        let mut context = self.owner(leg.termination)?.clone();
        let position = context.position(leg.termination).ok()?;
        let services = context.terminations[position].services.as_mut()?;
        let before = services.clone();
        for (stream, kind) in services.observe(leg.stream, observation) {
            let termination = leg.termination;
            self.media.events.push(MediaEvent { context: context.id, termination, stream, kind });
        }
        (*services != before).then(|| _ = self.commit(context, None, &[], now))
    }

    /// Has `checkpoint` saved with the stream `leg`, if that still exists. Nothing else changes.
    pub fn keep_checkpoint(&mut self, leg: LegId, checkpoint: Checkpoint) {
        if let Some(context) =
            self.owners.get(&leg.termination).and_then(|id| self.contexts.get_mut(id))
            && let Ok(position) = context.position(leg.termination)
            && let Some((stream, _)) = context.terminations[position].stream_mut(leg.stream)
            && stream.processing.renumbers
        {
            stream.checkpoint = checkpoint;
            self.unsaved.contexts.insert(context.id);
        }
    }

    /// The checkpoints of all calls, each with its stream's media port, for a datapath that is about
    /// to be given all [`Self::bindings`].
    pub fn checkpoints(&self) -> impl Iterator<Item = (LocalPort, &Checkpoint)> {
        let legs = self.contexts.values().flat_map(Context::legs);
        let saved = legs.filter(|leg| !leg.stream.checkpoint.0.is_empty());
        saved.map(|leg| (leg.port(Flow::Media), &leg.stream.checkpoint))
    }
}
