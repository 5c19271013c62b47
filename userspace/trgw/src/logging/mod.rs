//! The log, on standard error. Peers choose some of what it says, and how often.

mod json;
mod plain;
mod rate_limit;

use std::{
    io::{self, IsTerminal},
    thread,
    time::Duration,
};

use anyhow::Context;
use tracing_subscriber::{EnvFilter, Layer, layer::SubscriberExt, util::SubscriberInitExt};

use self::{plain::PlainFields, rate_limit::RateLimit};

/// How often the log says what it has left out.
const SUMMARY_INTERVAL: Duration = Duration::from_secs(5);

#[derive(Clone, Copy, Debug, Default, serde::Deserialize, PartialEq, Eq)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    #[default]
    Text,
    Json,
}

/// Starts the log. With `xdp_diagnostics` it has what the XDP program says.
pub fn start(format: Format, xdp_diagnostics: bool) -> anyhow::Result<()> {
    let wanted = std::env::var("TRGW_LOG").unwrap_or_else(|_| "info".into());
    let mut filter = EnvFilter::try_new(&wanted).with_context(|| format!("TRGW_LOG={wanted}"))?;
    if xdp_diagnostics {
        filter = filter.add_directive("trgw_xdp=debug".parse()?);
    }
    let limit = RateLimit::default();
    let text = tracing_subscriber::fmt::layer()
        .with_writer(io::stderr)
        .with_ansi(io::stderr().is_terminal())
        .fmt_fields(PlainFields);
    let format = match format {
        Format::Text => text.boxed(),
        Format::Json => json::layer().boxed(),
    };
    tracing_subscriber::registry().with(filter).with(limit.clone()).with(format).init();
    thread::Builder::new().name("log".into()).spawn(move || {
        loop {
            thread::sleep(SUMMARY_INTERVAL);
            limit.summarise();
        }
    })?;
    Ok(())
}
