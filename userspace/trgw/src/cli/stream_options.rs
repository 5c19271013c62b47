//! The options that set a stream's properties.

use clap::{Args, ValueEnum};
use trgw_proto::v1;

#[derive(Args, Clone, Default)]
pub struct StreamOptions {
    /// Which way media passes, as seen from outside the call
    #[arg(long)]
    mode: Option<Mode>,
    /// How RTCP is carried
    #[arg(long)]
    rtcp: Option<Rtcp>,
    /// The source addresses to accept: any, remote, or a network
    #[arg(long, value_name = "ADDRESSES")]
    accept: Option<String>,
    /// The source ports to accept: any, remote, a port or a range
    #[arg(long, value_name = "PORTS")]
    accept_ports: Option<String>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Mode {
    SendReceive,
    SendOnly,
    ReceiveOnly,
    Inactive,
    Loopback,
}

#[derive(Clone, Copy, ValueEnum)]
enum Rtcp {
    Separate,
    Off,
}

impl StreamOptions {
    /// The settings that the options ask for. `filter` supplies the half of a filter left out.
    pub fn settings(&self, mut filter: v1::SourceFilter) -> v1::StreamSettings {
        if let Some(addresses) = &self.accept {
            (filter.check_address, filter.network) = condition(addresses);
        }
        if let Some(ports) = &self.accept_ports {
            (filter.check_port, filter.ports) = condition(ports);
        }
        let mode = self.mode.map_or(v1::Mode::Unspecified, |mode| match mode {
            Mode::SendReceive => v1::Mode::SendReceive,
            Mode::SendOnly => v1::Mode::SendOnly,
            Mode::ReceiveOnly => v1::Mode::ReceiveOnly,
            Mode::Inactive => v1::Mode::Inactive,
            Mode::Loopback => v1::Mode::Loopback,
        });
        let rtcp = self.rtcp.map_or(v1::Rtcp::Unspecified, |rtcp| match rtcp {
            Rtcp::Separate => v1::Rtcp::Separate,
            Rtcp::Off => v1::Rtcp::Off,
        });
        v1::StreamSettings {
            mode: mode.into(),
            rtcp: rtcp.into(),
            source_filter: (self.accept.is_some() || self.accept_ports.is_some()).then_some(filter),
            ..Default::default()
        }
    }
}

/// Whether to check, and against what.
fn condition(text: &str) -> (bool, String) {
    match text {
        "any" => (false, String::new()),
        "remote" => (true, String::new()),
        _ => (true, text.into()),
    }
}
