//! `trgw call play` and `trgw call detect`, and media services in words.

use clap::{Args, Subcommand, ValueEnum};
use trgw_proto::v1::{self, MediaChange};

use super::client::{Client, answer};

#[derive(Subcommand)]
pub enum MediaCommand {
    /// Play tones, digits or announcements, in place of what was playing
    Play {
        #[command(flatten)]
        target: Target,
        /// What to play in turn: a tone such as cg/rt, digits:123#, or file:NAME. With none, it stops
        signals: Vec<String>,
        /// Who hears them
        #[arg(long, default_value = "external")]
        direction: Direction,
        /// How long each lasts
        #[arg(long, value_name = "TIME")]
        duration: Option<humantime::Duration>,
        /// Play the last until it is stopped
        #[arg(long, conflicts_with = "duration")]
        endless: bool,
        /// How often each file is played
        #[arg(long)]
        cycles: Option<u32>,
    },
    /// Detect the digits that a party sends. `trgw events` shows them
    Detect {
        #[command(flatten)]
        target: Target,
        /// A digit map, such as '(0|[1-7]xxx)'
        #[arg(long)]
        map: Option<String>,
        /// Let the termination's signals go on when a digit comes
        #[arg(long)]
        keep_signals: bool,
        /// Stop detecting
        #[arg(long, conflicts_with_all = ["map", "keep_signals"])]
        off: bool,
    },
}

#[derive(Args)]
pub struct Target {
    /// The call's number
    context: u32,
    /// The termination's number
    termination: u32,
    /// The stream [default: the first that carries speech]
    #[arg(long)]
    stream: Option<u16>,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Direction {
    External = v1::SignalDirection::External as isize,
    Internal = v1::SignalDirection::Internal as isize,
    Both = v1::SignalDirection::Both as isize,
}

impl MediaCommand {
    /// Returns the call's number.
    pub async fn execute(self, client: &mut Client) -> anyhow::Result<u32> {
        let (Self::Play { target, .. } | Self::Detect { target, .. }) = &self;
        let (context, termination) = (target.context, target.termination);
        let (request_id, stream) = (String::new(), target.stream.unwrap_or(0).into());
        let changed = match self {
            Self::Play { signals, direction, duration, endless, cycles, .. } => {
                let duration_ms =
                    duration.map_or(0, |it| it.as_millis().try_into().unwrap_or(u32::MAX));
                let usual =
                    v1::Signal { direction: direction as i32, duration_ms, ..Default::default() };
                let read = |text: String| match text.split_once(':') {
                    Some(("digits", keys)) => v1::Signal { digits: keys.into(), ..usual.clone() },
                    Some(("file", name)) => {
                        v1::Signal { announcement: name.into(), cycles, ..usual.clone() }
                    }
                    _ => v1::Signal { name: text, ..usual.clone() },
                };
                let mut signals: Vec<_> = signals.into_iter().map(read).collect();
                if let Some(last) = signals.last_mut().filter(|_| endless) {
                    last.set_type(v1::SignalType::OnOff);
                }
                let list =
                    (!signals.is_empty()).then_some(v1::SignalList { signals, stream, id: None });
                let lists = Vec::from_iter(list);
                client
                    .play_signals(v1::PlaySignalsRequest {
                        request_id,
                        context,
                        termination,
                        lists,
                    })
                    .await
            }
            Self::Detect { map, keep_signals, off, .. } => {
                let digit_map = map.unwrap_or_default();
                let detection =
                    v1::DigitDetection { stream, digit_map, keep_signals, ..Default::default() };
                let detection = (!off).then_some(detection);
                client
                    .detect_digits(v1::DetectDigitsRequest {
                        request_id,
                        context,
                        termination,
                        detection,
                    })
                    .await
            }
        };
        Ok(answer(changed)?.context)
    }
}

/// Reads `NAME[/CLOCK][:TYPE][;PARAMETERS]`, of which the parameter `ptime` is the packet time.
pub fn codec(text: &str) -> Result<v1::Codec, String> {
    let number =
        |text: &str| text.parse::<u32>().map_err(|_| format!("\"{text}\" is not a number"));
    let mut parts = text.split(';');
    let head = parts.next().unwrap_or_default();
    let (head, payload_type) = head.split_once(':').map_or((head, None), |(a, b)| (a, Some(b)));
    let (name, clock_rate) = head.split_once('/').unwrap_or((head, "0"));
    let (times, parameters): (Vec<_>, Vec<_>) = parts.partition(|part| part.starts_with("ptime="));
    Ok(v1::Codec {
        name: name.into(),
        clock_rate: number(clock_rate)?,
        channels: 0,
        payload_type: payload_type.map(number).transpose()?,
        parameters: parameters.join(";"),
        packet_time_ms: times.last().map_or(Ok(0), |part| number(&part["ptime=".len()..]))?,
    })
}

fn name(signal: &v1::Signal) -> String {
    match signal {
        _ if !signal.digits.is_empty() => format!("digits:{}", signal.digits),
        _ if !signal.announcement.is_empty() => format!("file:{}", signal.announcement),
        _ => signal.name.clone(),
    }
}

/// What `termination` has to do with media services.
pub fn notes(termination: &v1::Termination) -> Vec<Option<String>> {
    let playing = termination.signals.iter().map(|list| {
        format!("plays {}", list.signals.iter().map(name).collect::<Vec<_>>().join(", then "))
    });
    let generated = termination.streams.iter().filter(|stream| stream.generated);
    let generated =
        generated.map(|stream| format!("the daemon makes what stream {} sends", stream.id));
    let detects = termination.digit_detection.as_ref().map(|_| "detects digits".into());
    playing.chain(generated).map(Some).chain([detects]).collect()
}

pub fn event(event: &v1::MediaEvent) -> String {
    let v1::MediaEvent { context, termination, digits, duration_ms, .. } = event;
    let signal = event.signal.as_ref().map(name).unwrap_or_default();
    let change = match event.change() {
        MediaChange::DigitPressed => format!("hears the digit {digits}"),
        MediaChange::DigitReleased => format!("has heard the digit {digits} for {duration_ms} ms"),
        MediaChange::UnambiguousMatch | MediaChange::FullMatch => {
            format!("has collected \"{digits}\"")
        }
        MediaChange::PartialMatch => {
            format!("has collected \"{digits}\", which is not a whole number")
        }
        MediaChange::SignalCompleted => format!("has played {signal}"),
        MediaChange::SignalInterrupted | MediaChange::SignalReplaced => {
            format!("has stopped {signal}")
        }
        MediaChange::SignalFailed => format!("could not play {signal}"),
        MediaChange::ContinuitySucceeded => "has passed the continuity check".into(),
        MediaChange::ContinuityFailed => "has failed the continuity check".into(),
        MediaChange::Unspecified => "has news of its media".into(),
    };
    format!("context {context}: termination {termination} {change}")
}
