//! The `[bicc]` table.

use serde::Deserialize;
use toml::Spanned;
use trgw_gateway::BearerSettings;
use trgw_ipbcp::{Family, Timer, Version};
use trgw_ix::TunnelEncoding;

use super::{Fault, file::Text, h248::number};

type Time = Spanned<Text<humantime::Duration>>;

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Table {
    version: Option<Spanned<u8>>,
    default_family: Option<FamilyName>,
    t1: Option<Time>,
    t2: Option<Time>,
    payload_type: Option<Spanned<u8>>,
    #[serde(default)]
    tunnel_encoding: EncodingName,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
enum FamilyName {
    Ipv4,
    Ipv6,
}

#[derive(Clone, Copy, Default, Deserialize)]
#[serde(rename_all = "lowercase")]
enum EncodingName {
    #[default]
    Hex,
    Quoted,
}

impl Table {
    pub(super) fn check(&self) -> Result<BearerSettings, Fault> {
        let BearerSettings { mut protocol, payload_type } = BearerSettings::default();
        if let Some(version) = number(&self.version, "version", 1..=2)? {
            protocol.highest_version = Version(version.into());
        }
        protocol.default_family =
            self.default_family.map_or(protocol.default_family, |name| match name {
                FamilyName::Ipv4 => Family::Ipv4,
                FamilyName::Ipv6 => Family::Ipv6,
            });
        protocol.t1 = self.t1.as_ref().map_or(Ok(protocol.t1), timer)?;
        protocol.t2 = self.t2.as_ref().map_or(Ok(protocol.t2), timer)?;
        let payload_type =
            number(&self.payload_type, "payload_type", 96..=127)?.unwrap_or(payload_type);
        Ok(BearerSettings { protocol, payload_type })
    }

    pub(super) fn tunnel_encoding(&self) -> TunnelEncoding {
        match self.tunnel_encoding {
            EncodingName::Hex => TunnelEncoding::Hex,
            EncodingName::Quoted => TunnelEncoding::Quoted,
        }
    }
}

fn timer(written: &Time) -> Result<Timer, Fault> {
    let time = *written.get_ref().0;
    Timer::from_seconds(time.as_secs())
        .filter(|timer| timer.duration() == time)
        .ok_or_else(|| Fault::at(written, "an IPBCP timer is from 1s to 30s, in whole seconds"))
}
