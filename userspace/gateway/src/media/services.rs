//! A termination's signals and detection, as orders and observations change them.

use std::mem;

use serde::{Deserialize, Serialize};

use super::{
    Detection, Ending, MediaEventKind, Observation, Playlist, Signal, SignalOrder, Sound, Timing,
    TonePackage,
};
use crate::{
    error::Error,
    ids::StreamId,
    limits::{MAX_PLAYLISTS, MAX_SIGNALS},
};

/// What has happened, with the stream that each event is about.
pub(crate) type StreamEvents = Vec<(StreamId, MediaEventKind)>;

/// What a termination plays and detects.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct MediaServices {
    pub(crate) playlists: Vec<Playlist>,
    /// The detection of digits, with its serial number.
    pub(crate) detection: Option<(u32, Detection)>,
    /// The last serial number that was given out.
    serial: u32,
}

impl MediaServices {
    /// Takes in what was observed on `stream`.
    pub(crate) fn observe(&mut self, stream: StreamId, observation: Observation) -> StreamEvents {
        let mut events = Vec::new();
        let interrupts = match (observation, &mut self.detection) {
            (Observation::Played { serial, index, well }, _) => {
                self.advance(serial, index, well, &mut events);
                false
            }
            (Observation::Pressed(digit), Some((_, it))) => {
                events.push((stream, MediaEventKind::Pressed(digit)));
                it.interrupting & digit.bit() != 0 || it.map.is_some() && it.map_interrupts
            }
            (Observation::Released(digit, time), Some(_)) => {
                events.push((stream, MediaEventKind::Released(digit, time)));
                false
            }
            (Observation::Dialled(serial, digits, how), Some((own, it))) if serial == *own => {
                if it.map.take().is_some() {
                    events.push((stream, MediaEventKind::Dialled(digits, how)));
                }
                it.map_interrupts
            }
            _ => false,
        };
        if interrupts {
            let playing = mem::take(&mut self.playlists);
            self.stop(playing, Ending::Interrupted, &mut events);
        }
        events
    }

    fn advance(&mut self, serial: u32, index: usize, well: bool, events: &mut StreamEvents) {
        let is_it = |it: &&mut Playlist| (it.serial, it.played) == (serial, index);
        let Some(playlist) = self.playlists.iter_mut().find(is_it) else { return };
        let is_check = playlist.is_checking();
        if is_check {
            events.push((playlist.stream, MediaEventKind::Continuity(well)));
        }
        let ending = if well || is_check { Ending::Completed } else { Ending::Failed };
        report_ending(playlist, ending, events);
        playlist.played += 1;
        self.playlists.retain(|playlist| !playlist.remaining().is_empty());
    }

    /// Starts a new detection of digits, or ends the one that it has.
    pub(crate) fn detect(&mut self, detection: Option<Detection>) {
        self.detection = detection.map(|detection| (self.next_serial(), detection));
    }

    /// Ends the playlists that have lost their stream.
    pub(crate) fn fail(&mut self, is_lost: impl Fn(&Playlist) -> bool, events: &mut StreamEvents) {
        for lost in self.playlists.extract_if(.., |playlist| is_lost(playlist)) {
            cut_short(&lost, Ending::Failed, events);
        }
    }

    /// Plays `orders` in place of what is playing.
    pub(crate) fn replace(
        &mut self,
        orders: &[SignalOrder],
        stream_for: impl Fn(Option<StreamId>) -> StreamId,
        events: &mut StreamEvents,
    ) -> Result<(), Error> {
        check(orders).map_err(|why| Error::UnfitSignal(why.into()))?;
        let mut before = mem::take(&mut self.playlists);
        for order in orders {
            let stream = stream_for(order.stream);
            let goes_on = |playing: &Playlist| match (order.list, playing.list) {
                (None, None) if order.keep_active && playing.stream == stream => {
                    playing.signals[0].sound == order.signals[0].sound
                }
                (wanted, own) => wanted.is_some() && wanted == own,
            };
            if let Some(place) = before.iter().position(goes_on) {
                self.playlists.push(before.remove(place));
            } else if !order.keep_active {
                self.start(order.signals.clone(), order.list, stream);
            }
        }
        self.stop(before, Ending::Replaced, events);
        Ok(())
    }

    fn start(&mut self, signals: Vec<Signal>, list: Option<u16>, stream: StreamId) {
        let serial = self.next_serial();
        self.playlists.push(Playlist { serial, signals, played: 0, list, stream });
    }

    fn stop(&mut self, playlists: Vec<Playlist>, ending: Ending, events: &mut StreamEvents) {
        for playlist in playlists {
            cut_short(&playlist, ending, events);
            let Some(digit) = playlist.remaining().first().filter(|it| it.is_digits()) else {
                continue;
            };
            let release = Signal::new("", Sound::Release, Timing::Brief);
            let signals = vec![Signal { reach: digit.reach, ..release }];
            if self
                .playlists
                .iter()
                .all(|it| (it.stream, &it.signals) != (playlist.stream, &signals))
            {
                self.start(signals, None, playlist.stream);
            }
        }
    }

    fn next_serial(&mut self) -> u32 {
        self.serial = self.serial.wrapping_add(1);
        self.serial
    }
}

/// Reports that `playlist` was cut short. A continuity check has then failed (H.248.1 E.10.5).
fn cut_short(playlist: &Playlist, ending: Ending, events: &mut StreamEvents) {
    if playlist.is_checking() {
        events.push((playlist.stream, MediaEventKind::Continuity(false)));
    }
    report_ending(playlist, ending, events);
}

fn report_ending(playlist: &Playlist, ending: Ending, events: &mut StreamEvents) {
    if let Some(signal) = playlist.remaining().first()
        && !playlist.is_release()
    {
        events
            .push((playlist.stream, MediaEventKind::Ended(signal.clone(), playlist.list, ending)));
    }
}

fn check(orders: &[SignalOrder]) -> Result<(), &'static str> {
    if orders.len() > MAX_PLAYLISTS {
        return Err("at most 8 signals or lists play at once");
    }
    for (place, order) in orders.iter().enumerate() {
        if !(1..=MAX_SIGNALS).contains(&order.signals.len()) {
            return Err("a list has from 1 to 128 signals");
        }
        if order.list.is_some() && orders[..place].iter().any(|other| other.list == order.list) {
            return Err("two lists have the same number");
        }
        if order.signals.iter().rev().skip(1).any(|signal| signal.timing == Timing::OnOff) {
            return Err("only the last signal of a list may be an on/off signal");
        }
        for signal in &order.signals {
            let Sound::Tones { names, .. } = &signal.sound else { continue };
            let are_known = names.iter().all(|name| TonePackage::tone(name) == Some(name));
            if !are_known || !(1..=MAX_SIGNALS).contains(&names.len()) {
                return Err("a signal has from 1 to 128 tones, each of the tone plan");
            }
        }
    }
    Ok(())
}
