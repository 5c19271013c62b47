//! The options that set a stream's properties.

use clap::{Args, ValueEnum};
use trgw_proto::v1::{self, tagging::Behaviour};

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
    /// Send to where the remote is seen to send from
    #[arg(long)]
    latch: Option<Latch>,
    /// The code point to send with: 0 to 63, copy, or realm
    #[arg(long, value_parser = tagging)]
    dscp: Option<v1::Tagging>,
    /// The part to take in explicit congestion notification
    #[arg(long)]
    ecn: Option<Ecn>,
    /// Police to this peak rate in bytes per second, from the IP header on. 0 is no limit
    #[arg(long, value_name = "BYTES")]
    peak_rate: Option<u32>,
    /// How much earlier than the peak rate allows a packet may be [default: 40ms]
    #[arg(long, value_name = "TIME", requires = "peak_rate")]
    delay_variation: Option<humantime::Duration>,
    /// Police to this sustainable rate in bytes per second. 0 is no limit
    #[arg(long, value_name = "BYTES")]
    sustainable_rate: Option<u32>,
    /// The burst that the sustainable rate allows
    #[arg(long, value_name = "BYTES", requires = "sustainable_rate")]
    max_burst: Option<u32>,
    /// The RTP clock rate that jitter is measured by [default: 8000]
    #[arg(long, value_name = "HZ", value_parser = clap::value_parser!(u32).range(1..))]
    clock_rate: Option<u32>,
    /// What it carries, as NAME[/CLOCK][:TYPE][;PARAMETERS]: PCMA, telephone-event:101 or
    /// 'AMR:96;octet-align=1;ptime=40'. May be repeated. Media services need it
    #[arg(long, value_name = "CODEC", value_parser = super::media::codec)]
    codec: Vec<v1::Codec>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Mode {
    SendReceive = v1::Mode::SendReceive as isize,
    SendOnly = v1::Mode::SendOnly as isize,
    ReceiveOnly = v1::Mode::ReceiveOnly as isize,
    Inactive = v1::Mode::Inactive as isize,
    Loopback = v1::Mode::Loopback as isize,
}

#[derive(Clone, Copy, ValueEnum)]
enum Rtcp {
    Separate = v1::Rtcp::Separate as isize,
    Multiplexed = v1::Rtcp::Multiplexed as isize,
    Off = v1::Rtcp::Off as isize,
}

#[derive(Clone, Copy, ValueEnum)]
enum Latch {
    Once = v1::Latch::Once as isize,
    Again = v1::Latch::Again as isize,
    Off = v1::Latch::Off as isize,
}

#[derive(Clone, Copy, ValueEnum)]
enum Ecn {
    Off = v1::Ecn::Off as isize,
    Transparent = v1::Ecn::Transparent as isize,
    Endpoint = v1::Ecn::Endpoint as isize,
    EndpointEct1 = v1::Ecn::EndpointEct1 as isize,
}

impl StreamOptions {
    /// The settings that the options ask for. Of a filter or of policing, the half that they leave
    /// out is that of `current`.
    pub fn settings(&self, current: &v1::Stream) -> v1::StreamSettings {
        v1::StreamSettings {
            mode: self.mode.map_or(0, |mode| mode as i32),
            rtcp: self.rtcp.map_or(0, |rtcp| rtcp as i32),
            source_filter: self.filter(current.source_filter.clone().unwrap_or_default()),
            policing: self.policing(current.policing.unwrap_or_default()),
            tagging: self.dscp,
            ecn: self.ecn.map_or(0, |ecn| ecn as i32),
            latch: self.latch.map_or(0, |latch| latch as i32),
            clock_rate: self.clock_rate.unwrap_or(0),
            codecs: self.codec.clone(),
            ..Default::default()
        }
    }

    fn filter(&self, mut filter: v1::SourceFilter) -> Option<v1::SourceFilter> {
        if let Some(addresses) = &self.accept {
            (filter.check_address, filter.network) = condition(addresses);
        }
        if let Some(ports) = &self.accept_ports {
            (filter.check_port, filter.ports) = condition(ports);
        }
        (self.accept.is_some() || self.accept_ports.is_some()).then_some(filter)
    }

    fn policing(&self, mut policing: v1::Policing) -> Option<v1::Policing> {
        if let Some(rate) = self.peak_rate {
            let micros =
                |time: humantime::Duration| time.as_micros().try_into().unwrap_or(u32::MAX);
            (policing.peak_rate, policing.delay_variation_us) =
                (rate, self.delay_variation.map(micros));
        }
        if let Some(rate) = self.sustainable_rate {
            (policing.sustainable_rate, policing.max_burst) = (rate, self.max_burst.unwrap_or(0));
        }
        (self.peak_rate.is_some() || self.sustainable_rate.is_some()).then_some(policing)
    }
}

fn tagging(text: &str) -> Result<v1::Tagging, &'static str> {
    let behaviour = match text {
        "realm" => None,
        "copy" => Some(Behaviour::Copy(true)),
        _ => Some(Behaviour::Dscp(text.parse().map_err(|_| "it is not a number, copy or realm")?)),
    };
    Ok(v1::Tagging { behaviour })
}

/// Whether to check, and against what.
fn condition(text: &str) -> (bool, String) {
    match text {
        "any" => (false, String::new()),
        "remote" => (true, String::new()),
        _ => (true, text.into()),
    }
}
