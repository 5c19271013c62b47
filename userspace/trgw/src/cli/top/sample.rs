//! One reading of the gateway, and the rates between two.

use std::time::Instant;

use trgw_proto::v1;

use super::Ranking;
use crate::cli::client::{Client, answer};

/// As many as a tall terminal shows.
const WORST_CALLS: u32 = 50;

pub struct Sample {
    time: Instant,
    pub status: v1::GetStatusResponse,
    pub statistics: v1::GetStatisticsResponse,
    pub survey: v1::SurveyResponse,
}

pub fn request(ranking: Ranking) -> v1::SurveyRequest {
    v1::SurveyRequest { worst_calls: WORST_CALLS, ranking: ranking as i32 }
}

impl Sample {
    pub async fn take(client: &mut Client, ranking: Ranking) -> anyhow::Result<Self> {
        Ok(Self {
            status: answer(client.get_status(v1::GetStatusRequest {}).await)?,
            statistics: answer(client.get_statistics(v1::GetStatisticsRequest {}).await)?,
            time: Instant::now(),
            survey: answer(client.survey(request(ranking)).await)?,
        })
    }

    /// The sum of `counter` over the interface types of `realm`.
    pub fn traffic(&self, realm: &str, counter: fn(&v1::RealmTraffic) -> u64) -> u64 {
        self.survey.traffic.iter().filter(|traffic| traffic.realm == realm).map(counter).sum()
    }

    /// By how much a second `counter` has risen since `earlier`. `None` if it has started anew.
    pub fn rate(&self, earlier: &Self, counter: impl Fn(&Self) -> u64) -> Option<f64> {
        let rise = counter(self).checked_sub(counter(earlier))?;
        Some(rise as f64 / (self.time - earlier.time).as_secs_f64())
    }
}

/// `number` to three figures, with a metric prefix.
pub fn scaled(number: f64) -> String {
    let prefixes = [(1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")];
    let Some((unit, prefix)) = prefixes.into_iter().find(|&(unit, _)| number >= unit * 0.9995)
    else {
        return format!("{number:.0}");
    };
    let number = number / unit;
    let decimals = usize::from(number < 99.95) + usize::from(number < 9.995);
    format!("{number:.decimals$}{prefix}")
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_rate_has_three_figures() {
        let rates = [0.0, 50.4, 999.4, 999.6, 12_345.0, 99_960.0, 999_600.0, 2.5e9];
        let expected = ["0", "50", "999", "1.00k", "12.3k", "100k", "1.00M", "2.50G"];
        assert_eq!(rates.map(super::scaled), expected);
    }
}
