//! Measurements, and the goals that they are held to.

use std::fmt;

use anyhow::Result;

use crate::interrupt;

/// The results of several rounds, in their order.
pub struct Sample(Vec<f64>);

impl Sample {
    /// `values` must not be empty.
    pub fn new(values: Vec<f64>) -> Self {
        Self(values)
    }

    /// Each round's result over that of `other` in the same round, which cancels most drift.
    pub fn against(&self, other: &Self) -> Self {
        Self(self.0.iter().zip(&other.0).map(|(own, other)| own / other).collect())
    }

    pub fn quantile(&self, share: f64) -> f64 {
        let mut sorted = self.0.clone();
        sorted.sort_by(f64::total_cmp);
        sorted[((sorted.len() - 1) as f64 * share).round() as usize]
    }

    pub fn median(&self) -> f64 {
        self.quantile(0.5)
    }
}

impl fmt::Display for Sample {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [low, median, high] = [0.0, 0.5, 1.0].map(|share| self.quantile(share));
        // Three digits that count.
        let places = (2.0 - median.log10().floor()).clamp(0.0, 6.0) as usize;
        let text = format!("{median:.places$} ({low:.places$}-{high:.places$}) ");
        write!(formatter, "{text:0$}", formatter.width().unwrap_or(0))
    }
}

/// Measures each of `subjects` in turn, so many `rounds`.
pub fn interleave<T>(
    subjects: &mut [T],
    rounds: u32,
    mut measure: impl FnMut(&mut T) -> Result<f64>,
) -> Result<Vec<Sample>> {
    let mut values = vec![Vec::new(); subjects.len()];
    for _ in 0..rounds {
        for (subject, values) in subjects.iter_mut().zip(&mut values) {
            interrupt::check()?;
            values.push(measure(subject)?);
        }
    }
    Ok(values.into_iter().map(Sample::new).collect())
}

pub struct Goal {
    pub name: String,
    pub measured: f64,
    pub bound: f64,
    is_floor: bool,
}

impl Goal {
    pub fn at_least(name: impl Into<String>, measured: f64, bound: f64) -> Self {
        Self { name: name.into(), measured, bound, is_floor: true }
    }

    pub fn at_most(name: impl Into<String>, measured: f64, bound: f64) -> Self {
        Self { name: name.into(), measured, bound, is_floor: false }
    }

    /// How many times better than its bound it is.
    pub fn margin(&self) -> f64 {
        if self.is_floor { self.measured / self.bound } else { self.bound / self.measured }
    }

    /// The figure, and the bound.
    pub fn verdict(&self) -> String {
        let sign = if self.is_floor { '≥' } else { '≤' };
        let miss = if self.margin() < 1.0 { ", missed" } else { "" };
        format!("{:.2} (goal {sign} {}{miss})", self.measured, self.bound)
    }
}

impl fmt::Display for Goal {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{:58}{}", self.name, self.verdict())
    }
}
