//! The events of a termination (clause 7.1.9; TS 29.162 10.4.1.5 to 10.4.1.7 and 10.4.1.9).

use std::time::Duration;

use serde::{Deserialize, Serialize};
use trgw_gateway::{AlarmKind, Inactivity, StreamId, Termination, TerminationRequest, Watched};
use trgw_h248::{
    self as h248, ErrorCode, Event, Events, NotifyBehaviour, Parameter, RequestId, RequestedEvent,
    Value, registry::ItemKind,
};

use crate::{
    packages,
    parameters::{Read, named, once_each, word},
    refusal::{Answer, refuse},
};

const USUAL_HEARTBEAT: Duration = Duration::from_secs(1800);
const USUAL_DETECTION_TIME: Duration = Duration::from_secs(30);
pub(crate) const WATCHED: [(&str, Watched); 3] =
    [("IN", Watched::Incoming), ("OUT", Watched::Outgoing), ("BOTH", Watched::Both)];

/// The events that the controller has asked for. Their timers are the model's.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Subscription {
    request_id: u32,
    bearer_released: bool,
    heartbeat: bool,
    inactivity: bool,
    /// On one stream, or on all.
    ecn_failure: Option<Option<StreamId>>,
}

impl Subscription {
    /// Reads the `events` of a termination that has `streams`, and sets the timers in `request`.
    pub(crate) fn read(
        events: &Events,
        streams: &[StreamId],
        request: &mut TerminationRequest,
    ) -> Answer<Self> {
        let mut wanted =
            Self { request_id: events.request_id.map_or(0, |id| id.0), ..Self::default() };
        (request.heartbeat, request.inactivity) = (Some(None), Some(None));
        for event in &events.events {
            let (name, parameters) = (&event.name, &event.parameters[..]);
            let stream = event.stream.map(|id| StreamId(id.0)).filter(|id| id.0 != 0);
            match name.to_lowercase().as_str() {
                "g/cause" => wanted.bearer_released = named(name, parameters, []).map(|[]| true)?,
                "ecnrous/fail" => {
                    wanted.ecn_failure = named(name, parameters, []).map(|[]| Some(stream))?;
                }
                "hangterm/thb" => {
                    let [interval] = named(name, parameters, ["timerx"])?;
                    let interval = interval.map_or(Ok(USUAL_HEARTBEAT), |it| seconds(it, 0))?;
                    request.heartbeat = Some(Some(interval).filter(|it| !it.is_zero()));
                    wanted.heartbeat = true;
                }
                "adid/ipstop" if stream.is_some_and(|stream| streams != [stream]) => {
                    refuse!(
                        CANNOT_DETECT_EVENT,
                        "{name} watches all streams of a termination at once"
                    );
                }
                "adid/ipstop" => {
                    let [time, direction] = named(name, parameters, ["dt", "dir"])?;
                    request.inactivity = Some(Some(Inactivity {
                        time: time.map_or(Ok(USUAL_DETECTION_TIME), |it| seconds(it, 1))?,
                        direction: direction.map_or(Ok(Watched::Both), |it| it.choice(&WATCHED))?,
                    }));
                    wanted.inactivity = true;
                }
                _ => return Err(packages::unsupported(ItemKind::Event, name, "on a termination")),
            }
            if let Some(stream) = stream.filter(|stream| !streams.contains(stream)) {
                refuse!(UNSUPPORTED_VALUE, "{name} names stream {stream}, which is not there");
            }
        }
        check_plain(events).map(|()| wanted)
    }

    /// The Events descriptor in force. It includes timers that another front end has set.
    pub(crate) fn write(&self, termination: &Termination) -> Events {
        let event = |name, parameters| RequestedEvent { parameters, ..RequestedEvent::new(name) };
        let whole_seconds = |name, time: Duration| Parameter::new(name, time.as_secs().max(1));
        let events = [
            self.bearer_released.then(|| event("g/cause", Vec::new())),
            termination
                .heartbeat
                .map(|it| event("hangterm/thb", vec![whole_seconds("timerx", it)])),
            termination.inactivity.map(|Inactivity { time, direction }| {
                let direction = Parameter::new("dir", word(&WATCHED, direction));
                event("adid/ipstop", vec![whole_seconds("dt", time), direction])
            }),
            self.ecn_failure.map(|stream| RequestedEvent {
                stream: stream.map(|id| h248::StreamId(id.0)),
                ..event("ecnrous/fail", Vec::new())
            }),
        ];
        let events = events.into_iter().flatten().collect();
        Events { request_id: Some(RequestId(self.request_id)), events }
    }

    pub(crate) fn request_id(&self) -> RequestId {
        RequestId(self.request_id)
    }

    pub(crate) fn wants_cause(&self) -> bool {
        self.bearer_released
    }

    /// What to notify for an alarm, if it was asked for.
    pub(crate) fn observe(&self, kind: AlarmKind) -> Option<(RequestId, Event)> {
        let with = |name, value| vec![Parameter::new(name, Value::token(value))];
        let event = match kind {
            AlarmKind::Inactive => self.inactivity.then(|| Event::new("adid/ipstop", Vec::new())),
            AlarmKind::Heartbeat => self.heartbeat.then(|| Event::new("hangterm/thb", Vec::new())),
            AlarmKind::BearerReleased => {
                self.bearer_released.then(|| Event::new("g/cause", with("Generalcause", "FT")))
            }
            AlarmKind::EcnFailed { stream, in_use } => {
                let wanted = self.ecn_failure.filter(|only| only.is_none_or(|only| only == stream));
                wanted.map(|_| Event {
                    stream: Some(h248::StreamId(stream.0)),
                    ..Event::new("ecnrous/fail", with("type", if in_use { "USE" } else { "INIT" }))
                })
            }
        };
        event.map(|event| (RequestId(self.request_id), event))
    }
}

/// Refuses events that are to do anything but be notified at once.
pub(crate) fn check_plain(events: &Events) -> Answer<()> {
    for event in &events.events {
        let extra = match event {
            RequestedEvent { digit_map: Some(_), .. } => "a digit map",
            RequestedEvent { reset_events: true, .. } => "ResetEventsDescriptor",
            _ if !event.embedded.is_empty() => "embedded descriptors",
            RequestedEvent { notify: None | Some(NotifyBehaviour::Immediate), .. } => continue,
            _ => "a notify behaviour other than immediate",
        };
        refuse!(UNSUPPORTED_PARAMETER, "{} cannot have {extra}", event.name);
    }
    once_each(events.events.iter().map(|event| &event.name), ErrorCode::CONFLICTING_VALUES)
}

fn seconds(parameter: &Parameter, least: u32) -> Answer<Duration> {
    parameter.number(least..=u32::MAX).map(|seconds| Duration::from_secs(seconds.into()))
}
