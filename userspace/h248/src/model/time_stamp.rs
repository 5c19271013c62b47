//! Time stamps, in the basic format of ISO 8601.

use std::fmt;
use std::time::{SystemTime, UNIX_EPOCH};

/// A date and time such as `19990729T22000000`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TimeStamp {
    /// The decimal digits `yyyymmdd`.
    pub date: u32,
    /// The decimal digits `hhmmss`, then two for hundredths of a second.
    pub time: u32,
}

impl TimeStamp {
    pub(crate) fn from_digits(date: &str, time: &str) -> Option<Self> {
        let number = |digits: &str| {
            let legal = digits.len() == 8 && digits.bytes().all(|byte| byte.is_ascii_digit());
            digits.parse().ok().filter(|_| legal)
        };
        Some(Self { date: number(date)?, time: number(time)? })
    }
}

impl From<SystemTime> for TimeStamp {
    /// The time in UTC, held within the years 1970 to 9999.
    fn from(instant: SystemTime) -> Self {
        const LAST_SECOND: u64 = 253_402_300_799;
        let elapsed = instant.duration_since(UNIX_EPOCH).unwrap_or_default();
        let seconds = elapsed.as_secs().min(LAST_SECOND);
        let (mut days, second) = ((seconds / 86_400) as u32, (seconds % 86_400) as u32);
        let (mut year, mut month) = (1970, 1);
        while days >= days_in_month(year, month) {
            days -= days_in_month(year, month);
            (year, month) = (year + month / 12, month % 12 + 1);
        }
        let clock = second / 3600 * 10_000 + second / 60 % 60 * 100 + second % 60;
        Self {
            date: year * 10_000 + month * 100 + days + 1,
            time: clock * 100 + elapsed.subsec_millis() / 10,
        }
    }
}

fn days_in_month(year: u32, month: u32) -> u32 {
    let leap = year.is_multiple_of(4) && (!year.is_multiple_of(100) || year.is_multiple_of(400));
    match month {
        2 => 28 + u32::from(leap),
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    }
}

impl fmt::Display for TimeStamp {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{:08}T{:08}", self.date, self.time)
    }
}
