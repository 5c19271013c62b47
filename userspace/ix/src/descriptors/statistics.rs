//! The Statistics descriptor (clause 7.1.15, Annexes E.11 and E.12).

use std::time::Duration;

use trgw_h248::{Name, Statistic, Value, registry::ItemKind};

use crate::{
    packages,
    refusal::{Answer, refuse},
    usage::Usage,
};

/// The statistics of `streams` together, whose termination has this `age`.
pub(crate) fn write(streams: &[Usage], age: Duration) -> Vec<Statistic> {
    let sum = |count: fn(&Usage) -> u64| streams.iter().map(count).fold(0, u64::saturating_add);
    // Duplicates make the count negative (RFC 3550 6.4.1).
    let lost = sum(|usage| usage.lost.max(0) as u64);
    let percent = 100.0 * lost as f64 / sum(|usage| usage.expected).max(1) as f64;
    let values: [(_, Value); 8] = [
        ("nt/dur", (age.as_millis() as u64).into()),
        ("nt/os", sum(|usage| usage.octets_sent).into()),
        ("nt/or", sum(|usage| usage.octets_received).into()),
        ("rtp/ps", sum(|usage| usage.packets_sent).into()),
        ("rtp/pr", sum(|usage| usage.packets_received).into()),
        ("rtp/pl", ((percent * 1e4).round() / 1e4).into()),
        ("rtp/jit", streams.iter().map(|usage| usage.jitter).max().unwrap_or(0).into()),
        ("gm/dp", sum(|usage| usage.filtered).into()),
    ];
    values.into_iter().map(|(name, value)| Statistic::new(name, value)).collect()
}

/// Each statistic, without a value.
pub(crate) fn names() -> Vec<Statistic> {
    let all = write(&[], Duration::ZERO).into_iter();
    all.map(|statistic| Statistic { values: Vec::new(), ..statistic }).collect()
}

/// Refuses a name that stands for no statistic.
pub(crate) fn check_kept(wanted: &Name) -> Answer<()> {
    if names().iter().any(|kept| packages::covers(wanted, &kept.name)) {
        return Ok(());
    }
    Err(packages::unsupported(ItemKind::Statistic, wanted, "on a termination"))
}

/// Takes a request to keep certain statistics (version 3). All are kept anyway.
pub(crate) fn read(wanted: &[Statistic]) -> Answer<()> {
    for statistic in wanted {
        check_kept(&statistic.name)?;
        if !statistic.values.is_empty() {
            refuse!(CANNOT_SET_STATISTIC, "{} cannot be given a value", statistic.name);
        }
    }
    Ok(())
}
