//! Playing a list of signals in turn.

use trgw_gateway::{Observation, Playlist};

use super::{
    Provisions, Sounding,
    source::{Progress, Source, steps},
};
use crate::frame::Frame;

pub(crate) struct Player {
    playlist: Playlist,
    source: Option<Source>,
    /// Whether the source is the pause before the next signal.
    is_pausing: bool,
}

impl Player {
    pub(crate) fn new(playlist: Playlist) -> Self {
        Self { playlist, source: None, is_pausing: false }
    }

    pub(crate) fn serial(&self) -> u32 {
        self.playlist.serial
    }

    /// The next step, in which the stream has `received` this. It tells `report` of signals that end.
    pub(crate) fn step(
        &mut self,
        received: Option<&Frame>,
        rate: u32,
        provisions: &Provisions,
        mut report: impl FnMut(Observation),
    ) -> Option<Sounding> {
        loop {
            let signal = self.playlist.remaining().first()?;
            match self
                .source
                .get_or_insert_with(|| Source::new(signal, provisions))
                .step(received, rate)
            {
                Progress::Sounding(sounding) => {
                    return Some(Sounding { reach: signal.reach, ..sounding });
                }
                Progress::Waiting => return None,
                Progress::Ended(_) if self.is_pausing => {
                    (self.source, self.is_pausing) = (None, false)
                }
                Progress::Ended(well) => {
                    let Playlist { serial, played: index, .. } = self.playlist;
                    report(Observation::Played { serial, index, well });
                    (self.source, self.is_pausing) =
                        (Some(Source::silence(steps(signal.pause))), true);
                    self.playlist.played += 1;
                }
            }
        }
    }
}
