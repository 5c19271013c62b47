//! The LocalControl descriptor (clause 7.1.7): [`Properties`] as they are written.

use std::net::IpAddr;

use ipnet::IpNet;
use trgw_gateway::{Dscp, Ect, InterfaceType, Mode, PortRange, Termination, TerminationRequest};
use trgw_h248::{
    ErrorCode, LocalControl, Parameter, ParameterValue, StreamMode, Value, registry::ItemKind,
};

use super::Properties;
use crate::{
    DscpReading, packages,
    parameters::{Read, once_each, word},
    refusal::{Answer, refuse},
};

const MODES: [(StreamMode, Mode); 5] = [
    (StreamMode::Inactive, Mode::Inactive),
    (StreamMode::SendOnly, Mode::SendOnly),
    (StreamMode::ReceiveOnly, Mode::ReceiveOnly),
    (StreamMode::SendReceive, Mode::SendReceive),
    (StreamMode::Loopback, Mode::Loopback),
];
pub(crate) const TAGGINGS: [(&str, bool); 2] = [("MARK", false), ("COPY", true)];
/// TS 29.162 10.2.13.2 has no other method than `leap` on Ix.
pub(crate) const INITIATIONS: [(&str, bool); 2] = [("inactive", false), ("leap", true)];
pub(crate) const ECT_MARKS: [(&str, Ect); 2] = [("0", Ect::Zero), ("1", Ect::One)];
pub(crate) const INTERFACE_TYPES: [(&str, InterfaceType); 5] = [
    ("NboIP", InterfaceType::Nb),
    ("IuoIP", InterfaceType::Iu),
    ("AoIP", InterfaceType::A),
    ("MboIP", InterfaceType::Mb),
    ("ExtSIPI", InterfaceType::ExternalSipI),
];

impl Properties {
    /// Reads `control`. What it says of the whole termination goes into `termination`.
    pub(crate) fn read(
        control: &LocalControl,
        reading: DscpReading,
        termination: &mut TerminationRequest,
    ) -> Answer<Self> {
        once_each(control.properties.iter().map(|it| &it.name), ErrorCode::PROPERTY_TWICE)?;
        let mut given = Self {
            mode: MODES.iter().find(|(mode, _)| Some(*mode) == control.mode).map(|it| it.1),
            reserve_value: control.reserve_value,
            reserve_group: control.reserve_group,
            ..Self::default()
        };
        for property in &control.properties {
            if !read_termination_property(property, termination)? {
                given.set(property, reading)?;
            }
        }
        Ok(given)
    }

    fn set(&mut self, property: &Parameter, reading: DscpReading) -> Answer<()> {
        match property.name.to_lowercase().as_str() {
            "gm/saf" => self.saf = Some(property.boolean()?),
            "gm/sam" => self.sam = Some(property.read("[ADDRESS] or [ADDRESS]/LENGTH", network)?),
            "gm/spf" => self.spf = Some(property.boolean()?),
            "gm/spr" | "gm/sprr" if self.ports.is_some() => {
                refuse!(CONFLICTING_VALUES, "gm/spr and gm/sprr exclude each other");
            }
            "gm/spr" => self.ports = Some(PortRange::only(property.number(1..=u16::MAX)?)),
            "gm/sprr" => self.ports = Some(port_range(property)?),
            "gm/esas" | "gm/esps" if !property.boolean()? => {}
            "gm/rsb" | "rtcph/rsb" => {
                let wanted = property.boolean()?;
                if self.rsb.replace(wanted) == Some(!wanted) {
                    refuse!(CONFLICTING_VALUES, "gm/rsb and rtcph/rsb disagree");
                }
            }
            "ds/dscp" => self.dscp = Some(code_point(property, reading)?),
            "ds/tb" => self.copies = Some(property.choice(&TAGGINGS)?),
            "tman/pol" => self.pol = Some(property.boolean()?),
            "tman/pdr" => self.pdr = Some(property.number(0..=u32::MAX)?),
            "tman/dvt" => self.dvt = Some(property.number(0..=u64::MAX)?),
            "tman/sdr" => self.sdr = Some(property.number(0..=u32::MAX)?),
            "tman/mbs" => self.mbs = Some(property.number(0..=u32::MAX)?),
            "ecnrous/ecnen" => self.ecnen = Some(property.boolean()?),
            "ecnrous/initmethod" => self.initiates = Some(property.choice(&INITIATIONS)?),
            "ecnrous/ectmark" => self.ectmark = Some(property.choice(&ECT_MARKS)?),
            "ecnrous/crm" => property.choice(&[("RDCC", ())])?,
            "ecnrous/mode" => property.choice(&[("setread", ())])?,
            _ => {
                let place = "in LocalControl";
                return Err(packages::unsupported(ItemKind::Property, &property.name, place));
            }
        }
        Ok(())
    }

    /// The descriptor of a stream of `termination`, which is in the realm called `realm`.
    pub(crate) fn write(
        &self,
        termination: &Termination,
        realm: &str,
        reading: DscpReading,
    ) -> LocalControl {
        let shift = if reading == DscpReading::Octet { 2 } else { 0 };
        let mask = |it: IpNet| Value::quoted(&format!("[{}]/{}", it.addr(), it.prefix_len()));
        let one_port = self.ports.filter(|ports| ports.first() == ports.last());
        let values = [
            ("ipdc/realm", Some(Value::quoted(realm))),
            ("threegint/ipint", termination.interface_type.map(|it| word(&INTERFACE_TYPES, it))),
            ("rtcph/rsb", self.rsb.map(Value::from)),
            ("gm/saf", self.saf.map(Value::from)),
            ("gm/sam", self.sam.map(mask)),
            ("gm/spf", self.spf.map(Value::from)),
            ("gm/spr", one_port.map(|port| port.first().into())),
            ("ds/dscp", self.dscp.map(|dscp| Value::octets(&[dscp.get() << shift]))),
            ("ds/tb", self.copies.map(|copies| word(&TAGGINGS, copies))),
            ("tman/pol", self.pol.map(Value::from)),
            ("tman/pdr", self.pdr.map(Value::from)),
            ("tman/dvt", self.dvt.map(Value::from)),
            ("tman/sdr", self.sdr.map(Value::from)),
            ("tman/mbs", self.mbs.map(Value::from)),
            ("ecnrous/ecnen", self.ecnen.map(Value::from)),
            ("ecnrous/initmethod", self.initiates.map(|initiates| word(&INITIATIONS, initiates))),
            ("ecnrous/ectmark", self.ectmark.map(|mark| word(&ECT_MARKS, mark))),
        ];
        let singles = values.into_iter().filter_map(|(name, it)| Some(Parameter::new(name, it?)));
        let range = self.ports.filter(|_| one_port.is_none()).map(|ports| {
            Parameter::list("gm/sprr", [ports.first(), ports.last()].map(Value::from))
        });
        LocalControl {
            mode: MODES.iter().find(|(_, mode)| Some(*mode) == self.mode).map(|it| it.0),
            reserve_value: self.reserve_value,
            reserve_group: self.reserve_group,
            properties: singles.chain(range).collect(),
        }
    }
}

/// Takes `property` if it is about the whole termination, and returns whether it was.
pub(crate) fn read_termination_property(
    property: &Parameter,
    termination: &mut TerminationRequest,
) -> Answer<bool> {
    if property.name == "ipdc/realm" {
        let realm = property.read("a realm's name", |value| value.as_str().map(String::from))?;
        if let Some(other) =
            termination.realm.as_ref().filter(|it| !it.eq_ignore_ascii_case(&realm))
        {
            refuse!(CONFLICTING_VALUES, "a termination has one realm, not {other} and {realm}");
        }
        termination.realm = Some(realm);
    } else if property.name == "threegint/ipint" {
        termination.interface_type = Some(property.choice(&INTERFACE_TYPES)?);
    } else {
        return Ok(false);
    }
    Ok(true)
}

/// An address, with or without brackets and a prefix length.
fn network(value: &Value) -> Option<IpNet> {
    let text = value.as_str()?.trim().replace(['[', ']'], "");
    let network = text.parse().ok().or_else(|| text.parse::<IpAddr>().ok().map(IpNet::from));
    // No sender has an address that starts so. It is a bare netmask, which names no network.
    let is_netmask = |it: &IpNet| {
        matches!(it.addr(), IpAddr::V4(address) if address.octets()[0] == 255)
            || it.addr().is_multicast()
    };
    network.filter(|it| !is_netmask(it)).as_ref().map(IpNet::trunc)
}

fn port_range(property: &Parameter) -> Answer<PortRange> {
    let is_pair = matches!(property.value, ParameterValue::List(_) | ParameterValue::Range(_));
    let range = match property.value.values() {
        [first, last] if is_pair => first.to_integer().zip(last.to_integer()),
        _ => None,
    };
    range
        .and_then(|(first, last)| PortRange::new(first, last))
        .ok_or_else(|| property.unfit("two ports, [LOWEST,HIGHEST]"))
}

fn code_point(property: &Parameter, reading: DscpReading) -> Answer<Dscp> {
    let expected = match reading {
        DscpReading::CodePoint => "hexadecimal, from 00 to 3F",
        _ => "one octet in hexadecimal",
    };
    property.read(expected, |value| {
        let digits = value.as_str().map_or_else(|| value.clone(), Value::token);
        let [octet] = digits.to_octets()?[..] else { return None };
        match reading {
            DscpReading::CodePoint => Dscp::new(octet),
            DscpReading::Octet => Dscp::new(octet >> 2),
            DscpReading::Either => Dscp::new(octet).or(Dscp::new(octet >> 2)),
        }
    })
}
