//! The properties of a stream, and what they mean in the model.
//!
//! A switch such as `tman/pol` has values that count only while it is on. The model holds what
//! counts; the rest is remembered here until the switch is turned.

use std::time::Duration;

use ipnet::IpNet;
use serde::{Deserialize, Serialize};
use trgw_gateway::{
    AddressFilter, Dscp, Ecn, Ect, Leg, Mode, PeakRate, Policing, PortFilter, PortRange, Rtcp,
    StreamRequest, SustainableRate, Tagging,
};

use crate::refusal::{Answer, refuse};

/// `tman/dvt` counts tenths of a microsecond.
const DVT_NANOSECONDS: u64 = 100;

macro_rules! properties {
    ($($(#[$doc:meta])* $name:ident: $value:ty,)*) => {
        /// Each is named as in its package, and is `None` unless it has been set.
        #[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
        pub(crate) struct Properties {
            $(
                $(#[$doc])*
                #[serde(skip_serializing_if = "Option::is_none")]
                pub(crate) $name: Option<$value>,
            )*
        }

        impl Properties {
            fn or(self, other: Self) -> Self {
                Self { $($name: self.$name.or(other.$name),)* }
            }
        }
    };
}

properties! {
    mode: Mode,
    reserve_value: bool,
    reserve_group: bool,
    saf: bool,
    sam: IpNet,
    spf: bool,
    /// `gm/spr` or `gm/sprr`.
    ports: PortRange,
    rsb: bool,
    dscp: Dscp,
    /// Whether `ds/tb` is COPY.
    copies: bool,
    pol: bool,
    pdr: u32,
    dvt: u64,
    sdr: u32,
    mbs: u32,
    ecnen: bool,
    /// Whether `ecnrous/initmethod` makes the stream an ECN endpoint.
    initiates: bool,
    ectmark: Ect,
}

impl Properties {
    /// These, brought up to date with `leg`, which another front end may have changed.
    pub(crate) fn following(mut self, leg: Leg) -> Self {
        let Leg { stream, transport, .. } = leg;
        self.mode = Some(stream.mode);
        self.rsb = Some(transport.rtcp != Rtcp::Off);
        (self.saf, self.sam) = match transport.address_filter {
            AddressFilter::Off => (Some(false), self.sam),
            AddressFilter::Remote | AddressFilter::RemoteOr(_) => (Some(true), None),
            AddressFilter::Network(network) => (Some(true), Some(network)),
        };
        (self.spf, self.ports) = match transport.port_filter {
            PortFilter::Off => (Some(false), self.ports),
            PortFilter::Remote => (Some(true), None),
            PortFilter::Range(ports) => (Some(true), Some(ports)),
        };
        (self.copies, self.dscp) = match stream.tagging {
            Tagging::Realm => (None, None),
            Tagging::Copy => (Some(true), self.dscp),
            Tagging::Mark(dscp) => (Some(false), Some(dscp)),
        };
        (self.ecnen, self.initiates, self.ectmark) = match stream.ecn {
            Ecn::Off => (Some(false), self.initiates, self.ectmark),
            Ecn::Transparent => (Some(true), Some(false), self.ectmark),
            Ecn::Endpoint(mark) => (Some(true), Some(true), Some(mark)),
        };
        self.pol = Some(stream.policing.is_on());
        if stream.policing.is_on() {
            let Policing { peak, sustainable } = stream.policing;
            let tenths = |peak: PeakRate| peak.tolerance.as_nanos() as u64 / DVT_NANOSECONDS;
            (self.pdr, self.dvt) = (peak.map(|peak| peak.rate), peak.map(tenths).or(self.dvt));
            (self.sdr, self.mbs) =
                (sustainable.map(|it| it.rate), sustainable.map(|it| it.burst).or(self.mbs));
        }
        self
    }

    /// These, and for the rest what was set `before`.
    pub(crate) fn over(self, mut before: Self) -> Self {
        // A filter that is switched on anew, without a mask or ports, follows the remote again.
        if self.saf.is_some() && before.saf == Some(true) {
            before.sam = None;
        }
        if self.spf.is_some() && before.spf == Some(true) {
            before.ports = None;
        }
        if self.dscp.is_some() {
            before.copies = None;
        }
        self.or(before)
    }

    /// Sets all that they govern in `request`, apart from RTCP, on which the SDP has a say.
    pub(crate) fn apply(&self, request: &mut StreamRequest) -> Answer<()> {
        request.mode = Some(self.mode.unwrap_or(Mode::Inactive));
        request.address_filter = Some(match self.saf {
            Some(true) => self.sam.map_or(AddressFilter::Remote, AddressFilter::Network),
            _ => AddressFilter::Off,
        });
        request.port_filter = Some(match self.spf {
            Some(true) => self.ports.map_or(PortFilter::Remote, PortFilter::Range),
            _ => PortFilter::Off,
        });
        request.tagging = Some(match (self.copies, self.dscp) {
            (Some(true), _) => Tagging::Copy,
            (None, None) => Tagging::Realm,
            (_, dscp) => dscp.or(Dscp::new(0)).map_or(Tagging::Realm, Tagging::Mark),
        });
        request.ecn = Some(match self.ecnen {
            _ if self.ends_ecn() => Ecn::Endpoint(self.ectmark.unwrap_or(Ect::Zero)),
            Some(true) => Ecn::Transparent,
            _ => Ecn::Off,
        });
        request.policing = Some(self.policing()?);
        Ok(())
    }

    pub(crate) fn ends_ecn(&self) -> bool {
        self.ecnen == Some(true) && self.initiates == Some(true)
    }

    /// A rate of zero is no limit, which is the way to lift one of the two.
    fn policing(&self) -> Answer<Policing> {
        if self.pol != Some(true) {
            return Ok(Policing::default());
        }
        let tolerance = self.dvt.map_or(PeakRate::USUAL_TOLERANCE, |tenths| {
            Duration::from_nanos(tenths.saturating_mul(DVT_NANOSECONDS))
        });
        let peak = self.pdr.filter(|&rate| rate > 0).map(|rate| PeakRate { rate, tolerance });
        let sustainable = match (self.sdr.filter(|&rate| rate > 0), self.mbs) {
            (Some(rate), Some(burst)) => Some(SustainableRate { rate, burst }),
            (Some(_), None) => refuse!(INFORMATION_MISSING, "tman/sdr needs tman/mbs"),
            (None, _) if peak.is_some() => None,
            (None, _) => refuse!(INFORMATION_MISSING, "tman/pol needs tman/pdr or tman/sdr"),
        };
        Ok(Policing { peak, sustainable })
    }
}
