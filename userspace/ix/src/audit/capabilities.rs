//! The values that are possible (clause 7.2.6).

use trgw_gateway::Gateway;
use trgw_h248::{
    Events, LocalControl, Media, PackageVersion, Parameter, ParameterValue, RequestId,
    RequestedEvent, Signal, SignalRequest, Statistic, Stream, StreamId, TerminationState, Value,
};

use super::Subject;
use crate::{
    bearer,
    descriptors::{
        ECT_MARKS, INITIATIONS, INTERFACE_TYPES, LATCHES, TAGGINGS, WATCHED, statistics,
    },
    media, packages, root,
};

/// Those of ROOT, or of any termination.
pub(crate) struct Capabilities<'a> {
    pub gateway: &'a Gateway,
    pub of_root: bool,
}

impl Capabilities<'_> {
    pub(super) fn place(&self) -> &'static str {
        if self.of_root { "on ROOT" } else { "on a termination" }
    }

    pub(super) fn properties(&self) -> Vec<Parameter> {
        let realms = self.gateway.realms().iter().map(|realm| Value::quoted(&realm.name));
        if self.of_root {
            let timers = root::SETTABLE.map(|(name, most)| range(name, 1, most));
            let fixed = root::limits(self.gateway).into_iter();
            return fixed.chain(timers).chain([Parameter::list("ipra/ar", realms)]).collect();
        }
        let switches = ["rtcph/rsb", "gm/saf", "gm/spf", "tman/pol", "ecnrous/ecnen"];
        let switches = switches.map(|name| words(name, &[("ON", ()), ("OFF", ())]));
        let ports = ["gm/spr", "gm/sprr"].map(|name| range(name, 1, u16::MAX.into()));
        let rates =
            ["tman/pdr", "tman/dvt", "tman/sdr", "tman/mbs"].map(|name| range(name, 0, u32::MAX));
        let masks = ["[0.0.0.0]/0", "[::]/0"].map(Value::quoted);
        let others = [
            one_of("ipdc/realm", realms),
            one_of("gm/sam", masks),
            Parameter {
                name: "ds/dscp".into(),
                value: ParameterValue::Range([0, u8::MAX].map(|octet| Value::octets(&[octet]))),
            },
            words("ds/tb", &TAGGINGS),
            words("ecnrous/initmethod", &INITIATIONS),
            words("ecnrous/ectmark", &ECT_MARKS),
            Parameter::new("ecnrous/crm", Value::token("RDCC")),
            Parameter::new("ecnrous/mode", Value::token("setread")),
            words("threegint/ipint", &INTERFACE_TYPES),
        ];
        let own = switches.into_iter().chain(ports).chain(rates).chain(others);
        own.chain(bearer::possible_properties()).collect()
    }
}

impl Subject for Capabilities<'_> {
    fn media(&self) -> Media {
        let properties = self.properties();
        if self.of_root {
            let state = TerminationState { properties, ..TerminationState::default() };
            return Media { state: Some(state), streams: Vec::new() };
        }
        let control = Some(LocalControl { properties, ..LocalControl::default() });
        let stream = Stream { id: Some(StreamId(1)), control, ..Stream::default() };
        Media { state: None, streams: vec![stream] }
    }

    fn events(&self) -> Events {
        let event = |name, parameters| RequestedEvent { parameters, ..RequestedEvent::new(name) };
        let events = if self.of_root {
            vec![
                event("it/ito", vec![range("mit", 0, u16::MAX.into())]),
                event("chp/mgcon", Vec::new()),
                event("ipra/arc", Vec::new()),
            ]
        } else {
            let own = [
                event("g/cause", Vec::new()),
                event("hangterm/thb", vec![range("timerx", 0, u32::MAX)]),
                event("adid/ipstop", vec![range("dt", 1, u32::MAX), words("dir", &WATCHED)]),
                event("ecnrous/fail", Vec::new()),
            ];
            own.into_iter()
                .chain(bearer::possible_events())
                .chain(media::possible_events())
                .collect()
        };
        Events { request_id: Some(RequestId::ALL), events }
    }

    fn packages(&self) -> Vec<PackageVersion> {
        packages::realised(self.of_root)
    }

    fn signals(&self) -> Vec<SignalRequest> {
        let latch = Signal::new("ipnapt/latch", vec![words("napt", &LATCHES)]);
        let all =
            [latch].into_iter().chain(bearer::possible_signals()).chain(media::possible_signals());
        all.filter(|_| !self.of_root).map(SignalRequest::Signal).collect()
    }

    fn statistics(&self) -> Vec<Statistic> {
        if self.of_root { Vec::new() } else { statistics::names() }
    }
}

fn range(name: &str, least: u32, most: u32) -> Parameter {
    Parameter { name: name.into(), value: ParameterValue::Range([least.into(), most.into()]) }
}

fn one_of(name: &str, values: impl IntoIterator<Item = Value>) -> Parameter {
    Parameter {
        name: name.into(),
        value: ParameterValue::Alternatives(values.into_iter().collect()),
    }
}

fn words<T>(name: &str, choices: &[(&str, T)]) -> Parameter {
    one_of(name, choices.iter().map(|(word, _)| Value::token(word)))
}
