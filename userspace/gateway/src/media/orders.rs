//! A termination's signals and detection, as orders and observations change them.

use std::{collections::BTreeSet, mem};

use serde::{Deserialize, Serialize};

use super::{
    Detection, Ending, MediaEventKind, Observation, Playlist, Signal, SignalOrder, Sound, Timing,
    TonePackage,
};
use crate::{Error, StreamId, Termination, TerminationRequest};

const MOST_PLAYLISTS: usize = 8;
const MOST_SIGNALS: usize = 128;

pub(crate) type News = Vec<(StreamId, MediaEventKind)>;

/// What a termination plays and detects.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Services {
    pub(super) playlists: Vec<Playlist>,
    /// With its serial number.
    pub(super) detection: Option<(u32, Detection)>,
    /// The last serial number that was given out.
    serial: u32,
}

impl Termination {
    /// What it is playing.
    pub fn playlists(&self) -> impl Iterator<Item = &Playlist> {
        self.all_playlists().iter().filter(|playlist| !playlist.is_release())
    }

    /// How it detects digits, if it does.
    pub fn detection(&self) -> Option<&Detection> {
        self.services.as_ref()?.detection.as_ref().map(|(_, detection)| detection)
    }

    pub(super) fn all_playlists(&self) -> &[Playlist] {
        self.services.as_ref().map_or(&[], |services| &services.playlists)
    }

    /// The stream that an order is about, which may have left that open.
    pub(super) fn voice_stream(&self, wanted: Option<StreamId>) -> StreamId {
        let is_voice = |id: &StreamId| self.formats(*id).is_some_and(|it| it.is_speech());
        let streams = || self.streams.iter().map(|stream| stream.id);
        wanted.or_else(|| streams().find(is_voice)).or(streams().next()).unwrap_or(StreamId(1))
    }

    /// Takes over the signals and the detection of `request`, once its streams are as that says.
    pub(crate) fn order_services(&mut self, request: &TerminationRequest) -> Result<News, Error> {
        let is_needed = request.signals.as_ref().is_some_and(|orders| !orders.is_empty())
            || matches!(request.detection, Some(Some(_)));
        let Some(mut services) = self.services.take().or_else(|| is_needed.then(Box::default))
        else {
            return Ok(Vec::new());
        };
        let mut news = Vec::new();
        if let Some(orders) = &request.signals {
            services.replace(orders, |wanted| self.voice_stream(wanted), &mut news)?;
        }
        if let Some(detection) = &request.detection {
            services.detection = detection.clone().map(|it| (services.next_serial(), it));
        }
        // One without any stream is there only to play to the others (Q.1950 7.1.10.3).
        let is_lost = |playlist: &mut Playlist| {
            self.stream(playlist.stream).is_none()
                && (!self.streams.is_empty() || self.bearer.is_some() || !playlist.is_internal())
        };
        for lost in services.playlists.extract_if(.., is_lost) {
            lost.end(Ending::Failed, &mut news);
        }
        self.services = Some(services);
        Ok(news)
    }
}

impl TerminationRequest {
    /// The announcements that it names, each once, as far as a termination could take its signals.
    pub fn announcements(&self) -> BTreeSet<&str> {
        let orders = self.signals.iter().flatten().take(MOST_PLAYLISTS);
        let signals = orders.flat_map(|order| order.signals.iter().take(MOST_SIGNALS));
        let names = signals.filter_map(|signal| match &signal.sound {
            Sound::Announcement { name, .. } => Some(name.as_str()),
            _ => None,
        });
        names.collect()
    }
}

impl Services {
    /// Takes in what was observed on `stream`.
    pub(crate) fn observe(&mut self, stream: StreamId, observation: Observation) -> News {
        let mut news = Vec::new();
        let interrupts = match (observation, &mut self.detection) {
            (Observation::Played { serial, index, well }, _) => {
                self.advance(serial, index, well, &mut news);
                false
            }
            (Observation::Pressed(digit), Some((_, it))) => {
                news.push((stream, MediaEventKind::Pressed(digit)));
                it.interrupting & digit.bit() != 0 || it.map.is_some() && it.map_interrupts
            }
            (Observation::Released(digit, time), Some(_)) => {
                news.push((stream, MediaEventKind::Released(digit, time)));
                false
            }
            (Observation::Dialled(serial, digits, how), Some((own, it))) if serial == *own => {
                news.extend(it.map.take().map(|_| (stream, MediaEventKind::Dialled(digits, how))));
                it.map_interrupts
            }
            _ => false,
        };
        if interrupts {
            let playing = mem::take(&mut self.playlists);
            self.stop(playing, Ending::Interrupted, &mut news);
        }
        news
    }

    fn advance(&mut self, serial: u32, index: usize, well: bool, news: &mut News) {
        let is_it = |it: &&mut Playlist| (it.serial, it.played) == (serial, index);
        let Some(playlist) = self.playlists.iter_mut().find(is_it) else { return };
        let is_check = playlist.is_checking();
        news.extend(is_check.then_some((playlist.stream, MediaEventKind::Continuity(well))));
        playlist.tell(if well || is_check { Ending::Completed } else { Ending::Failed }, news);
        playlist.played += 1;
        self.playlists.retain(|playlist| !playlist.remaining().is_empty());
    }

    fn replace(
        &mut self,
        orders: &[SignalOrder],
        stream_for: impl Fn(Option<StreamId>) -> StreamId,
        news: &mut News,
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
        self.stop(before, Ending::Replaced, news);
        Ok(())
    }

    fn start(&mut self, signals: Vec<Signal>, list: Option<u16>, stream: StreamId) {
        let serial = self.next_serial();
        self.playlists.push(Playlist { serial, signals, played: 0, list, stream });
    }

    fn stop(&mut self, playlists: Vec<Playlist>, ending: Ending, news: &mut News) {
        for playlist in playlists {
            playlist.end(ending, news);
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

impl Playlist {
    fn is_checking(&self) -> bool {
        self.remaining().first().is_some_and(|signal| signal.sound == Sound::ContinuityCheck)
    }

    /// Tells that it was cut short. A continuity check has then failed (H.248.1 E.10.5).
    fn end(&self, ending: Ending, news: &mut News) {
        news.extend(self.is_checking().then_some((self.stream, MediaEventKind::Continuity(false))));
        self.tell(ending, news);
    }

    fn tell(&self, ending: Ending, news: &mut News) {
        let signal = self.remaining().first().filter(|_| !self.is_release());
        news.extend(
            signal.map(|it| (self.stream, MediaEventKind::Ended(it.clone(), self.list, ending))),
        );
    }
}

fn check(orders: &[SignalOrder]) -> Result<(), &'static str> {
    if orders.len() > MOST_PLAYLISTS {
        return Err("at most 8 signals or lists play at once");
    }
    for (place, order) in orders.iter().enumerate() {
        if !(1..=MOST_SIGNALS).contains(&order.signals.len()) {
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
            if !are_known || !(1..=MOST_SIGNALS).contains(&names.len()) {
                return Err("a signal has from 1 to 128 tones, each of the tone plan");
            }
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_request_names_no_more_files_than_could_be_played() {
        let count = |lists: u32, length: u32, files: u32| {
            let signal = |number: u32| {
                let sound = Sound::Announcement { name: (number % files).to_string(), cycles: 1 };
                Signal::new("an/apf", sound, Timing::Brief)
            };
            let order = |list: u32| SignalOrder {
                signals: (list * length..(list + 1) * length).map(signal).collect(),
                ..SignalOrder::default()
            };
            let signals = Some((0..lists).map(order).collect());
            TerminationRequest { signals, ..TerminationRequest::default() }.announcements().len()
        };
        assert_eq!([count(8, 128, 3), count(8, 128, 9999), count(20, 300, 9999)], [3, 1024, 1024]);
    }
}
