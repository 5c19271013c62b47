//! The options that say how a termination is labelled and watched.

use clap::{Args, ValueEnum};
use trgw_proto::v1;

#[derive(Args, Clone, Default)]
pub struct TerminationOptions {
    /// The kind of interface that it serves
    #[arg(long)]
    interface_type: Option<InterfaceType>,
    /// Raise an event after so long without media, such as 30s. 0 is never
    #[arg(long, value_name = "TIME")]
    inactivity: Option<humantime::Duration>,
    /// Which packets count as media [default: both]
    #[arg(long, requires = "inactivity")]
    inactivity_direction: Option<Watched>,
    /// Raise an event after so long without a request about it. 0 is never
    #[arg(long, value_name = "TIME")]
    heartbeat: Option<humantime::Duration>,
}

#[derive(Clone, Copy, ValueEnum)]
enum InterfaceType {
    Nb = v1::InterfaceType::Nb as isize,
    Iu = v1::InterfaceType::Iu as isize,
    A = v1::InterfaceType::A as isize,
    Mb = v1::InterfaceType::Mb as isize,
    ExternalSipI = v1::InterfaceType::ExternalSipI as isize,
}

#[derive(Clone, Copy, ValueEnum)]
enum Watched {
    Incoming = v1::Watched::Incoming as isize,
    Outgoing = v1::Watched::Outgoing as isize,
    Both = v1::Watched::Both as isize,
}

impl TerminationOptions {
    pub fn properties(&self) -> v1::TerminationProperties {
        // Rounded up, so that a short time is refused and not taken for "never".
        let milliseconds = |time: humantime::Duration| {
            time.as_nanos().div_ceil(1_000_000).try_into().unwrap_or(u64::MAX)
        };
        v1::TerminationProperties {
            interface_type: self.interface_type.map_or(0, |kind| kind as i32),
            inactivity: self.inactivity.map(|time| v1::Inactivity {
                time_ms: milliseconds(time),
                direction: self.inactivity_direction.map_or(0, |watched| watched as i32),
            }),
            heartbeat_ms: self.heartbeat.map(milliseconds),
        }
    }
}
