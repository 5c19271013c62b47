//! How long commands take, from when a front end has one until it has the answer.

use std::sync::LazyLock;

use prometheus::{HistogramOpts, HistogramTimer, HistogramVec};

/// In seconds.
const BUCKETS: [f64; 13] =
    [0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1.0, 5.0];

static DURATIONS: LazyLock<Option<HistogramVec>> = LazyLock::new(|| {
    let help = "How long commands took, with their wait for the control thread.";
    let options = HistogramOpts::new("trgw_command_duration_seconds", help);
    let family = HistogramVec::new(options.buckets(BUCKETS.into()), &["front_end"]).ok()?;
    // A series that is there from the start has a rate from its first command on.
    for name in FrontEnd::NAMES {
        family.get_metric_with_label_values(&[name]).ok()?;
    }
    Some(family)
});

/// Where a command came from.
#[derive(Clone, Copy)]
pub enum FrontEnd {
    Grpc,
    H248,
    Ng,
}

impl FrontEnd {
    const NAMES: [&str; 3] = ["grpc", "h248", "ng"];
}

/// Times a command until the result is dropped.
pub fn time_command(front_end: FrontEnd) -> Option<HistogramTimer> {
    let name = FrontEnd::NAMES[front_end as usize];
    Some(DURATIONS.as_ref()?.get_metric_with_label_values(&[name]).ok()?.start_timer())
}

/// The metric.
pub fn durations() -> Option<HistogramVec> {
    DURATIONS.clone()
}
