//! The messages of `media.proto`, read and written.

use std::time::Duration;

use tonic::Status;
use trgw_codec::{Codec, CodecList, Formats};
use trgw_gateway::{
    Commands, ContextId, Detection, Digit, DigitMap, Ending, Match, MediaEvent, MediaEventKind,
    Playlist, Reach, Signal, SignalOrder, Sound, StreamId, TerminationId, TerminationRequest,
    Timing,
};
use trgw_proto::v1::{self, MediaChange, SignalDirection, SignalType};

use super::{
    bearers,
    describe::{self, refusal},
    parse::{invalid, sixteen_bits},
};
use crate::core::{Core, Snapshot};

const MOST_CODECS: usize = 32;

type Changed = Result<v1::ConfigureTerminationResponse, Status>;

pub fn play(core: &mut Core, request: &v1::PlaySignalsRequest) -> Changed {
    let signals = Some(request.lists.iter().map(order).collect::<Result<_, _>>()?);
    change(
        core,
        request.context,
        request.termination,
        &TerminationRequest { signals, ..Default::default() },
    )
}

pub fn detect(core: &mut Core, request: &v1::DetectDigitsRequest) -> Changed {
    let detection = Some(request.detection.as_ref().map(detection).transpose()?);
    change(
        core,
        request.context,
        request.termination,
        &TerminationRequest { detection, ..Default::default() },
    )
}

/// Changes a termination, and describes it.
pub fn change(
    core: &mut Core,
    context: u32,
    termination: u32,
    request: &TerminationRequest,
) -> Changed {
    let (call, id) = (ContextId(context), TerminationId(termination));
    core.modify(call, id, request).map_err(refusal)?;
    let changed = Snapshot::of(core, call, id).map_err(refusal)?;
    Ok(v1::ConfigureTerminationResponse {
        context,
        termination: Some(describe::termination(&changed)),
    })
}

/// What `settings` say that their stream carries, if anything.
pub fn formats(settings: &v1::StreamSettings) -> Result<Option<Formats>, Status> {
    let mut remote: Vec<Codec> = Vec::new();
    match &settings.codecs[..] {
        [] if settings.encrypted => return Err(invalid("encrypted needs codecs")),
        [] => return Ok(None),
        [only] if only.name == "-" => {}
        all if all.len() > MOST_CODECS => {
            return Err(invalid(format!("a stream has at most {MOST_CODECS} codecs")));
        }
        all => {
            for given in all {
                // Telephone events have the clock of the codec that they go with.
                let is_events = given.name.eq_ignore_ascii_case("telephone-event");
                let usual = remote.first().map_or(8000, |first| first.encoding.clock_rate);
                let clock_rate =
                    if is_events && given.clock_rate == 0 { usual } else { given.clock_rate };
                let codec = bearers::codec(&v1::Codec { clock_rate, ..given.clone() })?;
                let is_free = |number: &u8| {
                    *number < 128 && remote.iter().all(|it| it.payload_type != Some(*number))
                };
                let number = codec.payload_type_or_static().filter(is_free).ok_or_else(|| {
                    invalid(format!(
                        "the codec {:?} needs a payload_type of its own, up to 127",
                        given.name
                    ))
                })?;
                remote.push(Codec { payload_type: Some(number), ..codec });
            }
        }
    }
    Ok(Some(Formats::new(CodecList::default(), remote.into_iter().collect(), settings.encrypted)))
}

fn stream(number: u32) -> Result<Option<StreamId>, Status> {
    Ok(Some(sixteen_bits("stream", number)?).filter(|&id| id != 0).map(StreamId))
}

fn milliseconds(count: u32) -> Duration {
    Duration::from_millis(count.into())
}

fn count(time: Duration) -> u32 {
    time.as_millis().try_into().unwrap_or(u32::MAX)
}

fn order(list: &v1::SignalList) -> Result<SignalOrder, Status> {
    Ok(SignalOrder {
        signals: list.signals.iter().map(signal).collect::<Result<_, _>>()?,
        list: list.id.map(|id| sixteen_bits("id", id)).transpose()?,
        stream: stream(list.stream)?,
        keep_active: false,
    })
}

fn signal(given: &v1::Signal) -> Result<Signal, Status> {
    let mut signal = match (given.name.as_str(), given.digits.as_str(), given.announcement.as_str())
    {
        ("", "", "") => return Err(invalid("a signal needs a name, digits or an announcement")),
        (name, "", "") => Signal::named(name)
            .ok_or_else(|| invalid(format!("there is no signal \"{name:.80}\"")))?,
        ("", keys, "") => {
            let tone = |key| Digit::of_key(key).map(|digit| digit.tone().into());
            let names = keys.chars().map(tone).collect::<Option<_>>();
            let names = names.ok_or_else(|| invalid("digits are from 0 to 9, *, # and A to D"))?;
            Signal::new("dg/pt", Sound::Tones { names, gap: None }, Timing::Brief)
        }
        ("", "", name) => {
            let sound =
                Sound::Announcement { name: name.into(), cycles: given.cycles.unwrap_or(1) };
            Signal::new("an/apf", sound, Timing::Timed(None))
        }
        _ => return Err(invalid("a signal has only one of name, digits and announcement")),
    };
    if given.cycles.is_some() && given.announcement.is_empty() {
        return Err(invalid("only an announcement has cycles"));
    }
    let duration = (given.duration_ms != 0).then(|| milliseconds(given.duration_ms));
    signal.timing = match (SignalType::try_from(given.r#type), duration) {
        (Ok(SignalType::Unspecified), None) => signal.timing,
        (Ok(SignalType::Unspecified | SignalType::Timeout), _) => Timing::Timed(duration),
        (Ok(SignalType::Brief), None) => Timing::Brief,
        (Ok(SignalType::OnOff), None) => Timing::OnOff,
        (Ok(_), Some(_)) => return Err(invalid("only a signal that times out has a duration_ms")),
        (Err(_), _) => return Err(invalid(format!("type has the unknown value {}", given.r#type))),
    };
    signal.reach = match SignalDirection::try_from(given.direction) {
        Ok(SignalDirection::Unspecified | SignalDirection::External) => Reach::External,
        Ok(SignalDirection::Internal) => Reach::Internal,
        Ok(SignalDirection::Both) => Reach::Both,
        Err(_) => {
            return Err(invalid(format!("direction has the unknown value {}", given.direction)));
        }
    };
    Ok(Signal { pause: milliseconds(given.pause_ms), ..signal })
}

fn detection(given: &v1::DigitDetection) -> Result<Detection, Status> {
    let map = (!given.digit_map.is_empty()).then(|| DigitMap::new(&given.digit_map));
    let mut map = map.transpose().map_err(refusal)?;
    if let Some(map) = &mut map {
        map.start = given.start_timer_ms.map_or(map.start, milliseconds);
        map.short = given.short_timer_ms.map_or(map.short, milliseconds);
        map.long = given.long_timer_ms.map_or(map.long, milliseconds);
    }
    let interrupting = if given.keep_signals { 0 } else { u16::MAX };
    Ok(Detection {
        stream: stream(given.stream)?,
        interrupting,
        map,
        map_interrupts: !given.keep_signals,
    })
}

pub fn describe_detection(detection: &Detection) -> v1::DigitDetection {
    let map = detection.map.as_ref();
    v1::DigitDetection {
        stream: detection.stream.map_or(0, |id| id.0.into()),
        digit_map: map.map(|map| map.text().into()).unwrap_or_default(),
        start_timer_ms: map.map(|map| count(map.start)),
        short_timer_ms: map.map(|map| count(map.short)),
        long_timer_ms: map.map(|map| count(map.long)),
        keep_signals: detection.interrupting == 0 && !detection.map_interrupts,
    }
}

pub fn describe_playlist(playlist: &Playlist) -> v1::SignalList {
    let signals = playlist.remaining().iter().map(describe_signal).collect();
    v1::SignalList { signals, stream: playlist.stream.0.into(), id: playlist.list.map(u32::from) }
}

fn describe_signal(signal: &Signal) -> v1::Signal {
    let mut described = v1::Signal { pause_ms: count(signal.pause), ..Default::default() };
    match &signal.sound {
        Sound::Announcement { name, cycles } => {
            (described.announcement, described.cycles) = (name.clone(), Some(*cycles))
        }
        Sound::Tones { names, .. } if signal.is_digits() => {
            described.digits =
                names.iter().filter_map(|it| Digit::of_tone(it)).map(|it| it.to_string()).collect();
        }
        _ => described.name.clone_from(&signal.name),
    }
    let (kind, duration) = match signal.timing {
        Timing::Brief => (SignalType::Brief, None),
        Timing::Timed(duration) => (SignalType::Timeout, duration),
        Timing::OnOff => (SignalType::OnOff, None),
    };
    described.set_type(kind);
    described.set_direction(match signal.reach {
        Reach::External => SignalDirection::External,
        Reach::Internal => SignalDirection::Internal,
        Reach::Both => SignalDirection::Both,
    });
    v1::Signal { duration_ms: duration.map_or(0, count), ..described }
}

pub fn describe_event(event: &MediaEvent) -> v1::MediaEvent {
    let mut described = v1::MediaEvent {
        context: event.context.0,
        termination: event.termination.0,
        stream: event.stream.0.into(),
        ..Default::default()
    };
    let change = match &event.kind {
        MediaEventKind::Pressed(digit) => {
            described.digits = digit.to_string();
            MediaChange::DigitPressed
        }
        MediaEventKind::Released(digit, held) => {
            (described.digits, described.duration_ms) = (digit.to_string(), count(*held));
            MediaChange::DigitReleased
        }
        MediaEventKind::Dialled(digits, how) => {
            described.digits.clone_from(digits);
            match how {
                Match::Unambiguous => MediaChange::UnambiguousMatch,
                Match::Full => MediaChange::FullMatch,
                Match::Partial => MediaChange::PartialMatch,
            }
        }
        MediaEventKind::Ended(signal, list, ending) => {
            (described.signal, described.list) =
                (Some(describe_signal(signal)), list.map(u32::from));
            match ending {
                Ending::Completed => MediaChange::SignalCompleted,
                Ending::Interrupted => MediaChange::SignalInterrupted,
                Ending::Replaced => MediaChange::SignalReplaced,
                Ending::Failed => MediaChange::SignalFailed,
            }
        }
        MediaEventKind::Continuity(true) => MediaChange::ContinuitySucceeded,
        MediaEventKind::Continuity(false) => MediaChange::ContinuityFailed,
    };
    v1::MediaEvent { change: change.into(), ..described }
}
