//! The `[h248]` table.

use std::{
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr},
    ops::RangeInclusive,
    time::Duration,
};

use serde::Deserialize;
use toml::Spanned;
use trgw_daemon::{H248Settings, Protocol};
use trgw_h248::{Encoding, MessageId, Profile, VERSIONS, transaction::Transport};
use trgw_ix::{DscpReading, Omitted, Settings, TunnelEncoding};

use super::{Fault, file::Text};

const USUAL_PORT: u16 = 2944;
const TIMERS: RangeInclusive<Duration> = Duration::from_millis(100)..=Duration::from_secs(3600);

type Time = Spanned<Text<humantime::Duration>>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Table {
    listen: Option<Spanned<String>>,
    controllers: Option<Spanned<Vec<Spanned<String>>>>,
    #[serde(default)]
    transport: Protocol,
    encoding: Option<EncodingName>,
    version: Option<Spanned<u8>>,
    profile: Option<Spanned<String>>,
    mid: Option<Spanned<String>>,
    dscp: Option<Dscp>,
    omitted_properties: Option<OmittedProperties>,
    rtcp: Option<bool>,
    congestion_threshold: Option<Spanned<u8>>,
    give_up_after: Option<Time>,
    retry_after: Option<Time>,
    keep_alive: Option<Time>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum EncodingName {
    Text,
    Compact,
    #[serde(alias = "binary")]
    Ber,
    BareBer,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Dscp {
    Auto,
    CodePoint,
    Octet,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum OmittedProperties {
    Keep,
    Reset,
}

impl Table {
    pub(super) fn check(&self, tunnel: TunnelEncoding) -> Result<H248Settings, Fault> {
        let settings = self.settings(tunnel)?;
        let mid = self.mid.as_ref().map(|mid| {
            let cause =
                "a message identifier is like \"[192.0.2.1]:2944\" or \"<trgw.example.net>\"";
            mid.get_ref().trim().parse::<MessageId>().map_err(|_| Fault::at(mid, cause))
        });
        let listen = self.listen(&settings.controllers)?;
        Ok(H248Settings { listen, protocol: self.transport, mid: mid.transpose()?, settings })
    }

    fn settings(&self, tunnel: TunnelEncoding) -> Result<Settings, Fault> {
        let usual = Settings::default();
        Ok(Settings {
            controllers: self.controllers.as_ref().map_or(Ok(usual.controllers), controllers)?,
            transport: match self.transport {
                Protocol::Udp => Transport::Unreliable,
                Protocol::Tcp | Protocol::Sctp => Transport::Reliable,
            },
            encoding: self.encoding.map_or(usual.encoding, |name| match name {
                EncodingName::Text => Encoding::Pretty,
                EncodingName::Compact => Encoding::Compact,
                EncodingName::Ber => Encoding::Ber,
                EncodingName::BareBer => Encoding::BareBer,
            }),
            version: number(&self.version, "version", VERSIONS)?.unwrap_or(usual.version),
            profile: self.profile.as_ref().map_or(Ok(usual.profile), profile)?,
            dscp: self.dscp.map_or(usual.dscp, |reading| match reading {
                Dscp::Auto => DscpReading::Either,
                Dscp::CodePoint => DscpReading::CodePoint,
                Dscp::Octet => DscpReading::Octet,
            }),
            omitted: self.omitted_properties.map_or(usual.omitted, |fate| match fate {
                OmittedProperties::Keep => Omitted::Keep,
                OmittedProperties::Reset => Omitted::Reset,
            }),
            rtcp: self.rtcp.unwrap_or(usual.rtcp),
            congestion_threshold: number(
                &self.congestion_threshold,
                "congestion_threshold",
                1..=100,
            )?
            .unwrap_or(usual.congestion_threshold),
            give_up_after: time(&self.give_up_after)?.unwrap_or(usual.give_up_after),
            retry_after: time(&self.retry_after)?.unwrap_or(usual.retry_after),
            keep_alive: time(&self.keep_alive)?,
            tunnel,
        })
    }

    /// By default it is on loopback if all `controllers` are, and else on every address.
    fn listen(&self, controllers: &[SocketAddr]) -> Result<SocketAddr, Fault> {
        let is_local = controllers.iter().all(|controller| controller.ip().is_loopback());
        let is_ipv4 = controllers.iter().all(SocketAddr::is_ipv4);
        let Some(written) = &self.listen else {
            let address: IpAddr = match (is_ipv4, is_local) {
                (true, true) => Ipv4Addr::LOCALHOST.into(),
                (true, false) => Ipv4Addr::UNSPECIFIED.into(),
                (false, true) => Ipv6Addr::LOCALHOST.into(),
                (false, false) => Ipv6Addr::UNSPECIFIED.into(),
            };
            return Ok(SocketAddr::new(address, USUAL_PORT));
        };
        let listen = socket_address(written)?;
        let cause = match controllers.iter().find(|it| it.is_ipv4() != listen.is_ipv4()) {
            Some(other) => format!("the controller {other} is of another IP version"),
            None if controllers.contains(&listen) => format!("{listen} is a controller's too"),
            None => return Ok(listen),
        };
        Err(Fault::at(written, cause))
    }
}

fn controllers(written: &Spanned<Vec<Spanned<String>>>) -> Result<Vec<SocketAddr>, Fault> {
    let mut controllers: Vec<SocketAddr> = Vec::new();
    for place in written.get_ref() {
        let controller = socket_address(place)?;
        let address = controller.ip();
        let cause = if address.is_unspecified() || address.is_multicast() || controller.port() == 0
        {
            format!("nothing can be sent to {controller}")
        } else if controllers.contains(&controller) {
            format!("{controller} is listed twice")
        } else if controllers.iter().any(|other| other.is_ipv4() != controller.is_ipv4()) {
            "the controllers must all be of one IP version".into()
        } else {
            controllers.push(controller);
            continue;
        };
        return Err(Fault::at(place, cause));
    }
    if controllers.is_empty() {
        return Err(Fault::at(written, "name a controller, or leave [h248] out"));
    }
    Ok(controllers)
}

fn socket_address(written: &Spanned<String>) -> Result<SocketAddr, Fault> {
    let text = written.get_ref().trim();
    let cause = || format!("{text:?} is not an IP address with a port, such as \"192.0.2.1:2944\"");
    text.parse().map_err(|_| Fault::at(written, cause()))
}

/// An empty name offers no profile.
fn profile(written: &Spanned<String>) -> Result<Option<Profile>, Fault> {
    match written.get_ref().trim() {
        "" => Ok(None),
        text => Profile::parse(text)
            .map(Some)
            .ok_or_else(|| Fault::at(written, "a profile is NAME/VERSION, such as \"threegIx/2\"")),
    }
}

pub(super) fn number(
    written: &Option<Spanned<u8>>,
    key: &str,
    range: RangeInclusive<u8>,
) -> Result<Option<u8>, Fault> {
    match written {
        Some(number) if !range.contains(number.get_ref()) => {
            Err(Fault::at(number, format!("{key} is from {} to {}", range.start(), range.end())))
        }
        _ => Ok(written.as_ref().map(|number| *number.get_ref())),
    }
}

fn time(written: &Option<Time>) -> Result<Option<Duration>, Fault> {
    match written {
        Some(time) if !TIMERS.contains(&time.get_ref().0) => {
            Err(Fault::at(time, "a timer is from 100ms to 1h"))
        }
        _ => Ok(written.as_ref().map(|time| *time.get_ref().0)),
    }
}
