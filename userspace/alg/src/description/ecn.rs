//! The attributes of explicit congestion notification (TS 29.162 10.2.13.2, RFC 6679 6).

use serde::{Deserialize, Serialize};
use trgw_gateway::{Ecn, Ect};
use trgw_sdp::{Line, Media, Section};

const CAPABLE: &str = "ecn-capable-rtp";

/// What a media description says of ECN.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum EcnSupport {
    /// Nothing.
    #[default]
    Absent,
    /// It can only be initiated by ICE, which does not cross the gateway.
    IceOnly,
    /// The parties can use it between them.
    EndToEnd,
    /// The gateway can also be the other end, and should then mark with this.
    Leap(Ect),
}

/// What becomes of the ECN attributes of a media description.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum EcnEdit {
    /// They stay, but for the method `ice`.
    Forward,
    /// They go.
    Remove,
    /// The gateway's own take their place.
    Answer,
}

impl EcnSupport {
    pub(super) fn of(media: &Media) -> Self {
        let Some(value) = media.attribute(CAPABLE) else { return Self::Absent };
        let (methods, parameters) = split(value);
        let says = |wanted| parameters.split([';', ' ']).any(|it| it.eq_ignore_ascii_case(wanted));
        if methods.clone().all(is_ice) {
            Self::IceOnly
        } else if methods.clone().any(|it| it.eq_ignore_ascii_case("leap")) && !says("mode=setonly")
        {
            Self::Leap(if says("ect=1") { Ect::One } else { Ect::Zero })
        } else {
            Self::EndToEnd
        }
    }

    fn crosses(self) -> bool {
        matches!(self, Self::EndToEnd | Self::Leap(_))
    }

    /// For an offer into a network that `supports` ECN or does not.
    pub(crate) fn offer(self, supports: bool) -> EcnEdit {
        match self {
            Self::Absent => EcnEdit::Forward,
            _ if self.crosses() && supports => EcnEdit::Forward,
            _ => EcnEdit::Remove,
        }
    }

    /// For the `answer` to such an offer, with the parts of the offerer's and the answerer's stream.
    pub(crate) fn answer(self, supports: bool, answer: Self) -> (EcnEdit, [Ecn; 2]) {
        match (self, answer) {
            _ if self.crosses() && supports && answer.crosses() => {
                (EcnEdit::Forward, [Ecn::Transparent; 2])
            }
            (Self::Leap(mark), _) => (EcnEdit::Answer, [Ecn::Endpoint(mark), Ecn::Off]),
            (Self::Absent, Self::Absent) => (EcnEdit::Forward, [Ecn::Off; 2]),
            _ => (EcnEdit::Remove, [Ecn::Off; 2]),
        }
    }
}

impl EcnEdit {
    pub(super) fn apply(self, media: &mut Media) {
        if self != Self::Forward {
            media.remove(|line| is(line, CAPABLE) || is_ecn_feedback(line));
            remove_summaries(media);
        }
        if self == Self::Answer {
            // The gateway sends neither ECN feedback nor summaries.
            media.add_attribute(CAPABLE, " leap ect=0");
        }
        let Some((methods, parameters)) = media.attribute(CAPABLE).map(split) else { return };
        if methods.clone().any(is_ice) {
            let others: Vec<_> = methods.filter(|method| !is_ice(method)).collect();
            let value = format!(" {} {parameters}", others.join(","));
            media.set_attribute(CAPABLE, value.trim_end());
        }
    }
}

/// Takes `ecn-sum` out of each `a=rtcp-xr`, and removes one that had nothing else.
pub(super) fn remove_summaries(section: &mut Section) {
    let is_summary = |format: &str| format.eq_ignore_ascii_case("ecn-sum");
    let has_summary = |line: &Line| is(line, "rtcp-xr") && words(line).any(is_summary);
    let lines = section.lines().iter().filter(|line| has_summary(line));
    let others: Vec<_> = lines.flat_map(words).filter(|format| !is_summary(format)).collect();
    match others.join(" ").as_str() {
        "" => _ = section.remove(has_summary),
        others => section.replace(has_summary, Line::new('a', format_args!("rtcp-xr:{others}"))),
    }
}

fn is_ecn_feedback(line: &Line) -> bool {
    let mut words = words(line).skip(1);
    let mut is_next = |wanted| words.next().is_some_and(|word| word.eq_ignore_ascii_case(wanted));
    is(line, "rtcp-fb") && is_next("nack") && is_next("ecn")
}

fn is(line: &Line, name: &str) -> bool {
    line.attribute().is_some_and(|attribute| attribute.name.eq_ignore_ascii_case(name))
}

fn words(line: &Line) -> impl Iterator<Item = &str> {
    line.attribute().map_or("", |attribute| attribute.value).split_ascii_whitespace()
}

fn is_ice(method: &str) -> bool {
    method.eq_ignore_ascii_case("ice")
}

/// The initiation methods, and the parameters after them. Commas part the methods, or blanks do.
fn split(value: &str) -> (impl Iterator<Item = &str> + Clone, &str) {
    let start = match value.split_once('=') {
        Some((before, _)) => before.rfind([' ', ';']).map_or(0, |blank| blank + 1),
        None => value.len(),
    };
    let (methods, parameters) = value.split_at(start);
    (methods.split([',', ' ', ';']).filter(|method| !method.is_empty()), parameters)
}
