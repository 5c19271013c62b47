//! Tones, digits, announcements and the continuity test, in a Signals descriptor (clause 7.1.11).

use std::time::Duration;

use trgw_gateway::{
    Ending, Playlist, Reach, Signal, SignalOrder, Sound, StreamId, TONE_PACKAGES, Termination,
    Timing, TonePackage,
};
use trgw_h248::{
    self as h248, CompletionReason, Parameter, SignalDirection, SignalRequest, SignalType, Value,
    registry::ItemKind,
};

use crate::{
    packages,
    parameters::{Read, named, word},
    refusal::{Answer, refuse},
};

const REACHES: [(&str, Reach); 3] =
    [("ext", Reach::External), ("int", Reach::Internal), ("both", Reach::Both)];
const ENDINGS: [(CompletionReason, Ending); 4] = [
    (CompletionReason::TimeOut, Ending::Completed),
    (CompletionReason::InterruptedByEvent, Ending::Interrupted),
    (CompletionReason::InterruptedBySignals, Ending::Replaced),
    (CompletionReason::OtherReason, Ending::Failed),
];
/// A duration counts hundredths of a second.
const DURATION_UNIT: Duration = Duration::from_millis(10);

/// Whether `request` is for here. Every list is, since no other signal can be in one.
pub(crate) fn is_own(request: &SignalRequest) -> bool {
    let SignalRequest::Signal(signal) = request else { return true };
    let package = signal.name.package().unwrap_or_default().to_lowercase();
    ["an", "ct"].contains(&package.as_str()) || has_tones(&package)
}

fn has_tones(package: &str) -> bool {
    package == "tonegen" || TONE_PACKAGES.iter().any(|it| it.name == package)
}

/// For AuditCapability.
pub(crate) fn possible() -> impl Iterator<Item = h248::Signal> {
    let tones = TONE_PACKAGES.iter().flat_map(|package| {
        package.tones().chain(["pt"]).map(|tone| format!("{}/{tone}", package.name))
    });
    let others = ["tonegen/pt", "an/apf", "ct/ct", "ct/rsp"].map(String::from);
    tones.chain(others).map(|name| h248::Signal::new(name, Vec::new()))
}

pub(crate) fn read(request: &SignalRequest) -> Answer<SignalOrder> {
    let (list, given) = match request {
        SignalRequest::Signal(signal) => (None, std::slice::from_ref(signal)),
        SignalRequest::List(id, signals) => (Some(*id), &signals[..]),
    };
    let mut streams = given.iter().filter_map(|it| it.stream).filter(|id| id.0 != 0);
    let stream = streams.next();
    if streams.any(|other| Some(other) != stream) {
        refuse!(UNSUPPORTED_VALUE, "the signals of a list are for one stream");
    }
    Ok(SignalOrder {
        signals: given.iter().map(signal).collect::<Answer<_>>()?,
        list,
        stream: stream.map(|id| StreamId(id.0)),
        keep_active: list.is_none() && given.iter().any(|signal| signal.keep_active),
    })
}

fn signal(given: &h248::Signal) -> Answer<Signal> {
    let (mut signal, direction) = sound(given)?;
    let duration = given.duration.map(|count| DURATION_UNIT * count.into());
    let is_timed = matches!(signal.timing, Timing::Timed(_));
    signal.timing = match (given.kind, duration) {
        (Some(SignalType::Brief), _) => Timing::Brief,
        (Some(SignalType::OnOff), _) => Timing::OnOff,
        (Some(SignalType::TimeOut), None) if !is_timed => {
            refuse!(MISSING_PARAMETER, "{} needs a duration to time out", given.name);
        }
        (None, Some(_)) if signal.timing == Timing::OnOff => Timing::OnOff,
        (_, Some(duration)) => Timing::Timed(Some(duration)),
        (_, None) => signal.timing,
    };
    signal.reach = match (direction, given.direction) {
        (Some(direction), _) => direction.choice(&REACHES)?,
        (None, Some(SignalDirection::Internal)) => Reach::Internal,
        (None, Some(SignalDirection::Both)) => Reach::Both,
        (None, _) => Reach::External,
    };
    signal.pause = Duration::from_millis(given.intersignal_delay.unwrap_or(0).into());
    if !given.notify_completion.is_empty() {
        let wanted = ENDINGS.iter().filter(|(reason, _)| given.notify_completion.contains(reason));
        signal.notify = wanted.map(|&(_, ending)| ending).collect();
    }
    Ok(signal)
}

/// The signal as its package defines it, and the parameter that gives its direction.
fn sound(given: &h248::Signal) -> Answer<(Signal, Option<&Parameter>)> {
    let (name, parameters, lower) = (&given.name, &given.parameters[..], given.name.to_lowercase());
    match lower.split_once('/').unwrap_or_default() {
        ("an", "apf") => {
            let [file, cycles, variant, direction] =
                named(name, parameters, ["an", "noc", "av", "di"])?;
            let Some(file) = file else {
                refuse!(MISSING_PARAMETER, "{name} needs the parameter an")
            };
            let text = |it: &Parameter| it.read("a name", |value| value.as_str().map(String::from));
            let folder =
                variant.map(text).transpose()?.map(|folder| folder + "/").unwrap_or_default();
            let cycles = cycles.map_or(Ok(1), |it| it.number(0..=u32::MAX))?;
            let sound = Sound::Announcement { name: folder + &text(file)?, cycles };
            Ok((Signal::new(&lower, sound, Timing::Timed(None)), direction))
        }
        (package, "pt") if has_tones(package) => {
            let [list, gap, direction] = named(name, parameters, ["tl", "ind", "btd"])?;
            let Some(list) = list else {
                refuse!(MISSING_PARAMETER, "{name} needs the parameter tl")
            };
            let tone = |value: &Value| TonePackage::tone(value.as_str()?).map(String::from);
            let names = list.value.values().iter().map(tone).collect::<Option<_>>();
            let gap = gap.map(|it| it.number(0..=60_000).map(Duration::from_millis)).transpose()?;
            let sound =
                Sound::Tones { names: names.ok_or_else(|| list.unfit("names of tones"))?, gap };
            Ok((Signal::new(&lower, sound, Timing::Brief), direction))
        }
        (package, _) => match Signal::named(&lower) {
            Some(signal) if package == "ct" => named(name, parameters, []).map(|[]| (signal, None)),
            Some(signal) => named(name, parameters, ["btd"]).map(|[direction]| (signal, direction)),
            None => Err(packages::unsupported(ItemKind::Signal, name, "as a sound")),
        },
    }
}

/// Their part of the Signals descriptor in force.
pub(crate) fn playing(termination: &Termination) -> impl Iterator<Item = SignalRequest> {
    termination.playlists().filter_map(|playlist| {
        let mut signals = playlist.remaining().iter().map(|signal| write(signal, playlist));
        match playlist.list {
            None if playlist.signals.len() == 1 => signals.next().map(SignalRequest::Signal),
            list => Some(SignalRequest::List(list.unwrap_or_default(), signals.collect())),
        }
    })
}

fn write(signal: &Signal, playlist: &Playlist) -> h248::Signal {
    let direction = |name| Parameter::new(name, word(&REACHES, signal.reach));
    let has_direction = !["cg/", "dg/", "ct/"].iter().any(|it| signal.name.starts_with(it));
    let parameters = match &signal.sound {
        Sound::Announcement { name, cycles } => {
            let name = name.parse::<u32>().map_or_else(|_| Value::quoted(name), Value::from);
            vec![Parameter::new("an", name), Parameter::new("noc", *cycles), direction("di")]
        }
        Sound::Tones { names, .. } if signal.name.ends_with("/pt") => {
            vec![Parameter::list("tl", names.iter().map(|name| Value::token(name)))]
        }
        _ => Vec::from_iter(has_direction.then(|| direction("btd"))),
    };
    let (kind, duration) = match signal.timing {
        Timing::Brief => (SignalType::Brief, None),
        Timing::Timed(duration) => (SignalType::TimeOut, duration),
        Timing::OnOff => (SignalType::OnOff, None),
    };
    let count = |time: Duration| u16::try_from(time.as_millis() / DURATION_UNIT.as_millis());
    h248::Signal {
        stream: Some(h248::StreamId(playlist.stream.0)),
        kind: Some(kind),
        duration: duration.map(|time| count(time).unwrap_or(u16::MAX)),
        ..h248::Signal::new(signal.name.as_str(), parameters)
    }
}
