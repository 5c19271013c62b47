//! The answer to one scrape.

use prometheus::{GaugeVec, IntCounterVec, Opts, Registry, Result, TextEncoder, core::Collector};

/// Readings that were taken elsewhere. Names are given without their prefix.
#[derive(Default)]
pub struct Page(Registry);

impl Page {
    pub fn add(&self, family: impl Collector + 'static) -> Result<()> {
        self.0.register(Box::new(family))
    }

    pub fn counter(&self, name: &str, help: &str, value: u64) -> Result<()> {
        self.counters(name, help, [], [([""; 0], value)])
    }

    pub fn counters<const N: usize>(
        &self,
        name: &str,
        help: &str,
        labels: [&str; N],
        series: impl IntoIterator<Item = ([impl AsRef<str> + std::fmt::Debug; N], u64)>,
    ) -> Result<()> {
        let family = IntCounterVec::new(options(name, help), &labels)?;
        for (values, count) in series {
            family.get_metric_with_label_values(&values)?.inc_by(count);
        }
        self.add(family)
    }

    pub fn gauge(&self, name: &str, help: &str, value: impl Into<f64>) -> Result<()> {
        self.gauges(name, help, [], [([], value)])
    }

    pub fn gauges<'a, const N: usize>(
        &self,
        name: &str,
        help: &str,
        labels: [&str; N],
        series: impl IntoIterator<Item = ([&'a str; N], impl Into<f64>)>,
    ) -> Result<()> {
        let family = GaugeVec::new(options(name, help), &labels)?;
        for (values, reading) in series {
            family.get_metric_with_label_values(&values)?.set(reading.into());
        }
        self.add(family)
    }

    pub fn text(&self) -> Result<String> {
        TextEncoder::new().encode_to_string(&self.0.gather())
    }
}

fn options(name: &str, help: &str) -> Opts {
    Opts::new(name, help).namespace("trgw")
}
