//! The way of captured frames from the workers to the captures. It takes no lock.

use std::sync::mpsc::{self, Receiver, SyncSender};

use trgw_pipeline::{CapturedFrame, Time};
use trgw_xdp::layout::Tap;

use crate::{clock, shared_array::SharedArray};

/// How many frames may wait to be handed out.
const BACKLOG: usize = 2048;

/// A worker's end.
#[derive(Clone)]
pub(crate) struct CaptureFeed {
    frames: SyncSender<(Time, CapturedFrame)>,
    tap: SharedArray<Tap>,
}

/// The other end.
pub(crate) struct FedFrames(Receiver<(Time, CapturedFrame)>);

impl CaptureFeed {
    pub(crate) fn new(tap: SharedArray<Tap>) -> (Self, FedFrames) {
        let (frames, fed) = mpsc::sync_channel(BACKLOG);
        (Self { frames, tap }, FedFrames(fed))
    }

    /// Passes `frame` on, or counts it as missed.
    pub(crate) fn offer(&self, frame: CapturedFrame) {
        if self.frames.try_send((clock::now(), frame)).is_err() {
            self.tap[0].missed.add(1);
        }
    }
}

impl FedFrames {
    /// Takes those that wait, the oldest first.
    pub(crate) fn take(&self) -> Vec<(Time, CapturedFrame)> {
        let mut frames: Vec<_> = self.0.try_iter().take(BACKLOG).collect();
        frames.sort_by_key(|&(time, _)| time);
        frames
    }
}
