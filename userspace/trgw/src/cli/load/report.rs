//! What a run of `trgw load` has found.

use std::{fmt, time::Duration};

use hdrhistogram::Histogram;
use serde::Serialize;

use super::lane::LaneCounters;

#[derive(Serialize)]
pub(super) struct Report {
    calls: u32,
    set_up_seconds: f64,
    seconds: f64,
    /// The packets that the calls should have sent in that time.
    planned: u64,
    sent: u64,
    pub received: u64,
    out_of_order: u64,
    lost: u64,
    /// The part of the loss that this host's own sockets have caused.
    lost_here: u64,
    pub loss_percent: f64,
    latency_us: Latency,
}

#[derive(Serialize)]
struct Latency {
    median: f64,
    p99: f64,
    max: f64,
}

impl Report {
    pub(super) fn new(
        calls: u32,
        set_up: Duration,
        counted: &[LaneCounters],
    ) -> anyhow::Result<Self> {
        let (mut latencies, sides) =
            (Histogram::<u64>::new(3)?, counted.iter().flat_map(|it| &it.arrivals));
        sides.clone().try_for_each(|side| latencies.add(&side.latencies))?;
        let departures = counted.iter().map(|counters| &counters.departures);
        let sent: u64 = departures.clone().map(|it| it.sent).sum();
        let received: u64 = sides.clone().map(|side| side.received).sum();
        let out_of_order: u64 = sides.clone().map(|side| side.out_of_order).sum();
        let lost = sent.saturating_sub(received + out_of_order);
        let [median, p99, max] =
            [0.5, 0.99, 1.0].map(|it| latencies.value_at_quantile(it) as f64 / 1000.0);
        Ok(Self {
            calls,
            set_up_seconds: set_up.as_secs_f64(),
            seconds: departures
                .clone()
                .map(|it| it.duration)
                .max()
                .unwrap_or_default()
                .as_secs_f64(),
            planned: departures.map(|it| it.planned).sum(),
            sent,
            received,
            out_of_order,
            lost,
            lost_here: sides.map(|side| side.overflowed).sum(),
            loss_percent: lost as f64 * 100.0 / sent.max(1) as f64,
            latency_us: Latency { median, p99, max },
        })
    }

    /// Whether this host has sent a hundredth less than it should have, or worse.
    pub(super) fn falls_short(&self) -> bool {
        self.sent * 100 < self.planned * 99
    }
}

impl fmt::Display for Report {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            calls,
            set_up_seconds,
            seconds,
            sent,
            received,
            out_of_order,
            lost,
            loss_percent,
            ..
        } = self;
        let Latency { median, p99, max } = self.latency_us;
        writeln!(formatter, "Calls     {calls}, set up in {set_up_seconds:.2} s")?;
        writeln!(formatter, "Sent      {sent} packets in {seconds:.1} s")?;
        writeln!(formatter, "Received  {received} in order, {out_of_order} out of order")?;
        writeln!(formatter, "Lost      {lost} ({loss_percent:.3}%)")?;
        write!(
            formatter,
            "Latency   median {median:.0} µs, 99th percentile {p99:.0} µs, highest {max:.0} µs"
        )?;
        if self.lost_here > 0 {
            let here = self.lost_here;
            write!(
                formatter,
                "\n\nThis host's sockets dropped {here}. Raise net.core.rmem_max, or --threads."
            )?;
        }
        if self.falls_short() {
            write!(
                formatter,
                "\n\nThis host could not send all {} packets. Raise --threads, or check its link.",
                self.planned
            )?;
        }
        Ok(())
    }
}
