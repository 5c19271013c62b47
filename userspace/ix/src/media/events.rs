//! The events of signals, digits and the continuity test (Annexes E.1.2, E.4, E.6 and E.10).

use serde::{Deserialize, Serialize};
use trgw_gateway::{Detection, Digit, Ending, Match, MediaEventKind, StreamId, Termination};
use trgw_h248::{
    self as h248, Event, Events, Name, Parameter, RequestedEvent, Value, registry::ItemKind,
};

use super::{DigitMaps, digit_maps};
use crate::{
    descriptors::check_plain,
    packages,
    parameters::{Read, named},
    refusal::{Answer, refuse},
};

const EVERY_DIGIT: u16 = u16::MAX;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Kind {
    Completion,
    Continuity,
    Dialled,
    /// These have the digits that they are about.
    Digit(u16),
    Start(u16),
    End(u16),
    /// With the least milliseconds.
    Long(u16, u32),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Interest {
    kind: Kind,
    /// As it was asked for.
    name: Name,
    parameters: Vec<Parameter>,
    stream: Option<u16>,
    keep_active: bool,
}

/// Those that the controller has asked for.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Interests(Vec<Interest>);

pub(crate) fn is_own(event: &RequestedEvent) -> bool {
    let name = event.name.to_lowercase();
    name == "g/sc" || ["dd/", "tonedet/", "ct/"].iter().any(|package| name.starts_with(package))
}

/// For AuditCapability.
pub(crate) fn possible() -> impl Iterator<Item = RequestedEvent> {
    let digits = ["ce", "std", "etd", "ltd"].into_iter().chain(Digit::TONES);
    let names = ["g/sc", "ct/cmp"].map(String::from).into_iter();
    names.chain(digits.map(|item| format!("dd/{item}"))).map(RequestedEvent::new)
}

impl Interests {
    /// Reads `events`, which may name `maps`, and returns the detection that they need.
    pub(crate) fn read(
        events: &[RequestedEvent],
        maps: [&DigitMaps; 2],
    ) -> Answer<(Self, Option<Detection>)> {
        let (mut interests, mut detection, mut plain) = (Vec::new(), None, Events::default());
        for event in events {
            let (kind, mut event) = (kind(event)?, event.clone());
            let stream = event.stream.map(|id| id.0).filter(|&id| id != 0);
            if !matches!(kind, Kind::Completion | Kind::Continuity) {
                let new = Detection { stream: stream.map(StreamId), ..Detection::default() };
                let detection = detection.get_or_insert(new);
                if detection.stream != stream.map(StreamId) {
                    refuse!(CANNOT_DETECT_EVENT, "digits are detected on one stream at a time");
                }
                if let Kind::Digit(digits) | Kind::Start(digits) | Kind::End(digits) = kind {
                    detection.interrupting |= if event.keep_active { 0 } else { digits };
                }
                let takes_map = matches!(kind, Kind::Dialled | Kind::Digit(EVERY_DIGIT));
                if let Some(map) = event.digit_map.take_if(|_| takes_map) {
                    detection.map = Some(DigitMaps::resolve(&map, maps)?);
                    detection.map_interrupts = !event.keep_active;
                } else if kind == Kind::Dialled {
                    refuse!(MISSING_PARAMETER, "{} needs a digit map", event.name);
                }
            }
            let RequestedEvent { name, parameters, keep_active, .. } = event.clone();
            interests.push(Interest { kind, name, parameters, stream, keep_active });
            plain.events.push(event);
        }
        check_plain(&plain).map(|()| (Self(interests), detection))
    }

    /// Their part of the Events descriptor in force.
    pub(crate) fn write(&self, termination: &Termination) -> impl Iterator<Item = RequestedEvent> {
        let map = termination.detection().and_then(|detection| detection.map.as_ref());
        self.0.iter().map(move |it| RequestedEvent {
            stream: it.stream.map(h248::StreamId),
            parameters: it.parameters.clone(),
            keep_active: it.keep_active,
            digit_map: map.filter(|_| it.kind == Kind::Dialled).map(digit_maps::write),
            ..RequestedEvent::new(it.name.clone())
        })
    }

    /// What to notify for `change` of `stream`.
    pub(crate) fn observe(&self, stream: StreamId, change: &MediaEventKind) -> Vec<Event> {
        let concerned = self.0.iter().filter(move |it| it.stream.is_none_or(|id| id == stream.0));
        let observed = concerned.filter_map(move |it| {
            Some(Event { stream: it.stream.map(h248::StreamId), ..it.observe(change)? })
        });
        // `dd/*` may ask for what another asks for too.
        let mut events = Vec::new();
        for event in observed {
            if !events.contains(&event) {
                events.push(event);
            }
        }
        events
    }
}

impl Interest {
    fn observe(&self, change: &MediaEventKind) -> Option<Event> {
        let word = |name, word: &str| Parameter::new(name, Value::token(word));
        let parameters = match (self.kind, change) {
            (Kind::Digit(digits), MediaEventKind::Pressed(digit)) if digits & digit.bit() != 0 => {
                return Some(Event::new(format!("dd/{}", digit.tone()), Vec::new()));
            }
            (Kind::Start(digits), MediaEventKind::Pressed(digit)) if digits & digit.bit() != 0 => {
                vec![word("tid", digit.tone())]
            }
            (Kind::End(digits), MediaEventKind::Released(digit, held))
                if digits & digit.bit() != 0 =>
            {
                vec![word("tid", digit.tone()), Parameter::new("dur", held.as_millis() as u64)]
            }
            (Kind::Long(digits, least), MediaEventKind::Released(digit, held))
                if digits & digit.bit() != 0 && held.as_millis() >= least.into() =>
            {
                vec![word("tid", digit.tone())]
            }
            (Kind::Dialled | Kind::Digit(EVERY_DIGIT), MediaEventKind::Dialled(digits, how)) => {
                let how = match how {
                    Match::Unambiguous => "UM",
                    Match::Full => "FM",
                    Match::Partial => "PM",
                };

                let parameters =
                    vec![Parameter::new("ds", Value::quoted(digits)), word("Meth", how)];
                return Some(Event::new("dd/ce", parameters));
            }
            (Kind::Continuity, MediaEventKind::Continuity(success)) => {
                vec![word("res", if *success { "success" } else { "failure" })]
            }
            (Kind::Completion, MediaEventKind::Ended(signal, list, ending))
                if signal.notify.contains(ending) =>
            {
                let how = match ending {
                    Ending::Completed => "TO",
                    Ending::Interrupted => "EV",
                    Ending::Replaced => "SD",
                    Ending::Failed => "NC",
                };
                let list = list.map(|id| Parameter::new("SLID", id));
                [word("SigID", &signal.name), word("Meth", how)].into_iter().chain(list).collect()
            }
            _ => return None,
        };
        Some(Event::new(self.name.clone(), parameters))
    }
}

fn kind(event: &RequestedEvent) -> Answer<Kind> {
    let (name, parameters) = (&event.name, &event.parameters[..]);
    let bare = |kind| named(name, parameters, []).map(|[]| kind);
    match name.to_lowercase().split_once('/').unwrap_or_default() {
        ("g", "sc") => bare(Kind::Completion),
        ("ct", "cmp" | "*") => bare(Kind::Continuity),
        ("dd", "ce") => bare(Kind::Dialled),
        ("dd", "*") => bare(Kind::Digit(EVERY_DIGIT)),
        ("dd", item) if let Some(digit) = Digit::of_tone(item) => bare(Kind::Digit(digit.bit())),
        ("dd" | "tonedet", "std") => digits(named(name, parameters, ["tl"])?[0]).map(Kind::Start),
        ("dd" | "tonedet", "etd") => digits(named(name, parameters, ["tl"])?[0]).map(Kind::End),
        ("dd" | "tonedet", "ltd") => match named(name, parameters, ["tl", "dur"])? {
            [list, Some(least)] => Ok(Kind::Long(digits(list)?, least.number(0..=u32::MAX)?)),
            [_, None] => refuse!(MISSING_PARAMETER, "{name} needs the parameter dur"),
        },
        _ => Err(packages::unsupported(ItemKind::Event, name, "on a termination")),
    }
}

/// The digits in a list of tones.
fn digits(list: Option<&Parameter>) -> Answer<u16> {
    let Some(list) = list else { return Ok(EVERY_DIGIT) };
    let bits = |value: &Value| match value.as_str()? {
        "*" => Some(EVERY_DIGIT),
        tone => Digit::of_tone(tone).map(Digit::bit),
    };
    let digits = list.value.values().iter().try_fold(0, |set, value| Some(set | bits(value)?));
    digits.filter(|&set| set != 0).ok_or_else(|| list.unfit("* or digits such as d0"))
}
