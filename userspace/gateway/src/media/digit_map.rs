//! Digit maps (H.248.1 7.1.14).

use std::{mem, time::Duration};

use serde::{Deserialize, Serialize};

use super::Digit;
use crate::error::Error;

const LONGEST_MAP: usize = 2048;
/// A dial string that goes on beyond this, under `x.`, matches no more.
const LONGEST_DIAL_STRING: usize = 64;
/// The digits that `x` stands for.
const DECIMAL: u16 = 0x3ff;

/// A dialling plan.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct DigitMap {
    text: String,
    /// T: how long to wait for the first digit. Zero is for ever.
    pub start: Duration,
    /// S: how long to wait for more, when what has been dialled is a number already.
    pub short: Duration,
    /// L: how long to wait for more, when it is not.
    pub long: Duration,
    /// Z: a digit that is held for longer is a long one.
    pub held: Duration,
}

/// How a digit map completed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Match {
    /// With a number that no further digit could change.
    Unambiguous,
    /// With a number, after a timer or a digit that does not fit.
    Full,
    /// The same without a number.
    Partial,
}

/// One place in a pattern. The last of each takes no digit, and marks its end.
#[derive(Clone, Copy, Debug, Default)]
struct Place {
    digits: u16,
    is_long: bool,
    repeats: bool,
    is_end: bool,
    /// The timer that `S` or `L` has set for it.
    timer: Option<Duration>,
}

impl DigitMap {
    /// Z, unless it is set.
    pub const USUAL_HOLD: Duration = Duration::from_secs(2);

    /// The map that is written `text`, such as `(0|[1-7]xxx)`, with the usual timers.
    pub fn new(text: &str) -> Result<Self, Error> {
        let ([start, short, long], held) = ([16, 4, 16].map(Duration::from_secs), Self::USUAL_HOLD);
        let map = Self { text: text.into(), start, short, long, held };
        map.places().map(|_| map).map_err(Error::UnfitDigitMap)
    }

    /// Its patterns, as they were written.
    pub fn text(&self) -> &str {
        &self.text
    }

    fn places(&self) -> Result<Vec<Place>, &'static str> {
        if self.text.len() > LONGEST_MAP {
            return Err("it is over 2,048 bytes long");
        }
        let text = self.text.split_whitespace().collect::<String>().to_uppercase();
        let bare = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
        let mut places: Vec<Place> = Vec::new();
        for pattern in bare.unwrap_or(&text).split('|') {
            let (first, mut next, mut symbols) = (places.len(), Place::default(), pattern.chars());
            while let Some(symbol) = symbols.next() {
                match symbol {
                    'S' => next.timer = Some(self.short),
                    'L' => next.timer = Some(self.long),
                    'T' => next.timer = Some(self.start).filter(|time| !time.is_zero()),
                    'Z' => next.is_long = true,
                    '.' => {
                        places[first..].last_mut().ok_or("a dot follows nothing")?.repeats = true
                    }
                    _ => {
                        let digits = if symbol == '[' { set(&mut symbols)? } else { one(symbol)? };
                        places.push(Place {
                            digits,
                            is_long: mem::take(&mut next.is_long),
                            ..next
                        });
                    }
                }
            }
            if places.len() == first {
                return Err("a pattern has no digit");
            }
            places.push(Place { is_end: true, ..next });
        }
        Ok(places)
    }
}

fn one(symbol: char) -> Result<u16, &'static str> {
    match symbol {
        'X' => Ok(DECIMAL),
        // They belong to other signalling systems.
        'G'..='K' => Ok(0),
        _ => Digit::of_key(symbol).map(Digit::bit).ok_or("it has a symbol that is no digit"),
    }
}

/// Reads up to the closing bracket.
fn set(symbols: &mut std::str::Chars) -> Result<u16, &'static str> {
    let (inside, rest) = symbols.as_str().split_once(']').ok_or("a bracket is not closed")?;
    let (mut digits, mut inside) = (0, inside.as_bytes());
    *symbols = rest.chars();
    loop {
        match inside {
            [] => return Ok(digits),
            [low @ b'0'..=b'9', b'-', high @ b'0'..=b'9', rest @ ..] if low <= high => {
                digits |= (2 << (high - b'0')) - (1 << (low - b'0'));
                inside = rest;
            }
            [symbol, rest @ ..] => {
                digits |= one(char::from(*symbol))?;
                inside = rest;
            }
        }
    }
}

/// A digit map at work (7.1.14.5).
#[derive(Debug)]
pub struct Dialling {
    map: DigitMap,
    places: Vec<Place>,
    /// The places that the next digit may take.
    reached: Vec<usize>,
    dialled: String,
}

impl Dialling {
    /// Starts with nothing dialled.
    pub fn new(map: DigitMap) -> Self {
        let places = map.places().unwrap_or_default();
        let starts = (0..places.len()).filter(|&index| index == 0 || places[index - 1].is_end);
        let reached = reach(&places, starts);
        Self { map, places, reached, dialled: String::new() }
    }

    /// The dial string.
    pub fn dialled(&self) -> &str {
        &self.dialled
    }

    /// How long to wait for the next digit, if not for ever.
    pub fn timeout(&self) -> Option<Duration> {
        if self.dialled.is_empty() {
            return Some(self.map.start).filter(|time| !time.is_zero());
        }
        let usual = if self.stop() == Match::Full { self.map.short } else { self.map.long };
        Some(self.candidates().filter_map(|place| place.timer).max().unwrap_or(usual))
    }

    /// How it completes if no digit follows.
    pub fn stop(&self) -> Match {
        if self.candidates().any(|place| place.is_end) { Match::Full } else { Match::Partial }
    }

    /// Takes in a digit that was `held` so long, and says how it completes, if it does.
    pub fn dial(&mut self, digit: Digit, held: Duration) -> Option<Match> {
        let fits =
            |place: &Place, is_long| place.digits & digit.bit() != 0 && place.is_long == is_long;
        let is_long = held > self.map.held && self.candidates().any(|place| fits(place, true));
        let taken = self.reached.iter().filter(|&&index| fits(&self.places[index], is_long));
        let next = taken.map(|&index| index + usize::from(!self.places[index].repeats));
        let reached = reach(&self.places, next);
        if reached.is_empty() || self.dialled.len() >= LONGEST_DIAL_STRING {
            return Some(self.stop());
        }
        if is_long {
            self.dialled.push('Z');
        }
        self.dialled.push(digit.symbol());
        self.reached = reached;
        self.candidates().all(|place| place.is_end).then_some(Match::Unambiguous)
    }

    fn candidates(&self) -> impl Iterator<Item = &Place> {
        self.reached.iter().map(|&index| &self.places[index])
    }
}

/// The places `from`, which are in order, and those that follow when one that repeats is left out.
fn reach(places: &[Place], from: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut reached = Vec::new();
    for mut index in from {
        while reached.last().is_none_or(|&last| last < index) {
            reached.push(index);
            index += usize::from(places[index].repeats);
        }
    }
    reached
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The dial string, how it ends, and the seconds that it waits first. `_` holds a key down.
    fn dial(map: &str, keys: &str) -> (String, Match, u64) {
        let (mut dialling, mut held) = (Dialling::new(DigitMap::new(map).unwrap()), 0);
        for key in keys.chars() {
            let Some(digit) = Digit::of_key(key) else {
                held = 3;
                continue;
            };
            if let Some(outcome) = dialling.dial(digit, Duration::from_secs(mem::take(&mut held))) {
                return (dialling.dialled, outcome, 0);
            }
        }
        (dialling.dialled.clone(), dialling.stop(), dialling.timeout().unwrap().as_secs())
    }

    #[test]
    fn follows_the_rules_of_matching_and_timing() {
        let plan = "(0| 00|[1-7]xxx|8xxxxxxx|Fxxxxxxx|Exx|91xxxxxxxxxx|9011x.)";
        for (map, keys, dialled, outcome, wait) in [
            (plan, "", "", Match::Partial, 16),
            (plan, "0", "0", Match::Full, 4),
            (plan, "00", "00", Match::Unambiguous, 0),
            (plan, "01", "0", Match::Full, 0),
            (plan, "7123", "7123", Match::Unambiguous, 0),
            (plan, "71", "71", Match::Partial, 16),
            (plan, "71#", "71", Match::Partial, 0),
            (plan, "*12", "E12", Match::Unambiguous, 0),
            (plan, "9011", "9011", Match::Full, 4),
            (plan, "901144", "901144", Match::Full, 4),
            ("x.F", "12#", "12F", Match::Unambiguous, 0),
            ("1Sxx", "1", "1", Match::Partial, 4),
            ("(1Sxx|1L2)", "1", "1", Match::Partial, 16),
            ("(Z1|12)", "_1", "Z1", Match::Unambiguous, 0),
            ("(Z1|12)", "1_2", "12", Match::Unambiguous, 0),
        ] {
            assert_eq!(dial(map, keys), (dialled.into(), outcome, wait), "{keys} under {map}");
        }
    }

    #[test]
    fn refuses_what_is_no_map() {
        for text in ["", "(1|)", ".1", "[12", "[9-1]", "1y", "(1", "é", "[é]"] {
            assert!(DigitMap::new(text).is_err(), "{text}");
        }
    }
}
