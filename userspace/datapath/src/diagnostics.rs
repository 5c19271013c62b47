//! The thread that hands out captured frames and the program's log, so that no worker has to.

use std::{os::fd::AsFd, sync::Arc, time::Duration};

use aya_log::EbpfLogger;

use crate::{
    maps::Maps,
    thread::{Job, wait_readable},
};

/// How often to look for a new capture.
const IDLE_INTERVAL: Duration = Duration::from_millis(100);
/// How often to look for the workers' frames during one. They wake nobody.
const CAPTURE_INTERVAL: Duration = Duration::from_millis(5);

pub(crate) struct Diagnostics {
    pub(crate) maps: Arc<Maps>,
    pub(crate) logger: Option<EbpfLogger<&'static dyn log::Log>>,
}

impl Job for Diagnostics {
    const NAME: &'static str = "diagnostics";

    fn turn(&mut self) {
        let captures = self.maps.taps.source();
        let timeout = if captures.is_some() { CAPTURE_INTERVAL } else { IDLE_INTERVAL };
        wait_readable(self.logger.iter().map(AsFd::as_fd).chain(captures), timeout);
        self.maps.taps.drain();
        if let Some(logger) = &mut self.logger {
            logger.flush();
        }
    }
}
