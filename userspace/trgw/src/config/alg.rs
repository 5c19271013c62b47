//! The `[alg]` and `[ng]` tables.

use std::{
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr},
    time::Duration,
};

use ipnet::IpNet;
use serde::Deserialize;
use toml::Spanned;
use trgw_alg::{LONGEST_DELAY, Settings};
use trgw_daemon::NgSettings;

use super::{
    Fault,
    file::{Realm, Text},
    remotes::prefix,
};

const LISTEN: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::LOCALHOST), 2223);
const LOOPBACK: [IpNet; 2] = [
    IpNet::new_assert(IpAddr::V4(Ipv4Addr::LOCALHOST), 8),
    IpNet::new_assert(IpAddr::V6(Ipv6Addr::LOCALHOST), 128),
];
const TIMEOUTS: std::ops::RangeInclusive<Duration> =
    Duration::from_millis(100)..=Duration::from_secs(365 * 86_400);

type Time = Spanned<Text<humantime::Duration>>;

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Table {
    timeout: Option<Time>,
    hold_timeout: Option<Time>,
    offer_timeout: Option<Time>,
    #[serde(default)]
    realms_without_ecn: Vec<Spanned<String>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct NgTable {
    listen: Option<Spanned<Text<SocketAddr>>>,
    allow: Option<Spanned<Vec<Spanned<String>>>>,
    delete_delay: Option<Time>,
}

impl Table {
    pub(super) fn check(&self, realms: &[Realm]) -> Result<Settings, Fault> {
        let timeout = |written: &Option<Time>, usual| match written {
            None => Ok(usual),
            Some(time) if TIMEOUTS.contains(&time.get_ref().0) => Ok(*time.get_ref().0),
            Some(time) => Err(Fault::at(time, "a timeout is from 100ms to 365 days")),
        };
        let realm = |written: &Spanned<String>| {
            let name = written.get_ref();
            let exists = realms.iter().any(|realm| realm.name.get_ref().eq_ignore_ascii_case(name));
            let missing = || Fault::at(written, format!("there is no realm {name:?}"));
            exists.then(|| name.clone()).ok_or_else(missing)
        };
        let usual = Settings::default();
        Ok(Settings {
            timeout: timeout(&self.timeout, usual.timeout)?,
            hold_timeout: timeout(&self.hold_timeout, usual.hold_timeout)?,
            offer_timeout: timeout(&self.offer_timeout, usual.offer_timeout)?,
            realms_without_ecn: self
                .realms_without_ecn
                .iter()
                .map(realm)
                .collect::<Result<_, _>>()?,
        })
    }
}

impl NgTable {
    pub(super) fn check(&self) -> Result<NgSettings, Fault> {
        let listen = self.listen.as_ref().map_or(LISTEN, |listen| listen.get_ref().0);
        let allow = match (&self.listen, &self.allow) {
            (Some(place), _) if listen.port() == 0 => {
                return Err(Fault::at(place, "ng needs a port other than 0"));
            }
            (_, Some(allow)) if allow.get_ref().is_empty() => {
                return Err(Fault::at(allow, "allow is empty, so nobody would be obeyed"));
            }
            (_, Some(allow)) => allow.get_ref().iter().map(prefix).collect::<Result<_, _>>()?,
            (Some(place), None) if !listen.ip().is_loopback() => {
                let cause = format!(
                    "whoever reaches {listen} would control the gateway. Use a loopback address, or \
                     set allow in [ng] to the addresses of the SIP proxies"
                );
                return Err(Fault::at(place, cause));
            }
            (_, None) => LOOPBACK.into(),
        };
        let delete_delay = match &self.delete_delay {
            None => Duration::ZERO,
            Some(delay) if *delay.get_ref().0 <= LONGEST_DELAY => *delay.get_ref().0,
            Some(delay) => return Err(Fault::at(delay, "delete_delay is at most an hour")),
        };
        Ok(NgSettings { listen, allow, delete_delay })
    }
}

pub(super) fn warning(NgSettings { listen, allow, .. }: &NgSettings) -> Option<String> {
    let is_open = !listen.ip().is_loopback() && allow.iter().any(|it| it.prefix_len() == 0);
    is_open
        .then(|| format!("[ng] allows any address: whoever reaches {listen} controls the gateway"))
}
