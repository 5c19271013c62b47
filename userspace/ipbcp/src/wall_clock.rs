//! For `#[serde(with)]`: an [`Instant`] as the time of day, in milliseconds since 1970, so that it
//! means the same in another process or on another host. This reads both clocks.

use std::time::{Duration, Instant, SystemTime};

use serde::{Deserialize, Deserializer, Serializer};

fn present() -> (Instant, Duration) {
    (Instant::now(), SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default())
}

/// Writes `instant`.
pub fn serialize<S: Serializer>(instant: &Instant, serializer: S) -> Result<S::Ok, S::Error> {
    let (now, time) = present();
    let (ahead, behind) =
        (instant.saturating_duration_since(now), now.saturating_duration_since(*instant));
    serializer.serialize_u64(time.saturating_add(ahead).saturating_sub(behind).as_millis() as u64)
}

/// Reads one. A time that the clock cannot hold is the present.
pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Instant, D::Error> {
    let (then, (now, time)) = (Duration::from_millis(u64::deserialize(deserializer)?), present());
    let instant = now.checked_add(then.saturating_sub(time));
    Ok(instant.and_then(|it| it.checked_sub(time.saturating_sub(then))).unwrap_or(now))
}
