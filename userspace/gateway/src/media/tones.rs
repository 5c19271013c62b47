//! The names of tones (H.248.1 E.5 and E.7; Q.1950 A.8 to A.13). What they sound like is the tone
//! plan's to say.

use super::{Digit, Signal, Sound, Timing};

/// A package of tones. No two packages have a tone of the same name.
#[derive(Clone, Copy, Debug)]
pub struct TonePackage {
    /// Its name.
    pub name: &'static str,
    /// The tones that time out, unless they are told otherwise.
    pub timed: &'static [&'static str],
    /// Those that are brief.
    pub brief: &'static [&'static str],
}

/// Every package of tones.
pub const TONE_PACKAGES: [TonePackage; 8] = [
    TonePackage { name: "dg", timed: &[], brief: &Digit::TONES },
    TonePackage {
        name: "cg",
        timed: &["dt", "rt", "bt", "ct", "sit", "wt", "prt", "cw", "cr"],
        brief: &[],
    },
    TonePackage {
        name: "bcg",
        timed: &["bdt", "brt", "bbt", "bct", "bsit", "bwt", "bpt", "bcw", "bcr", "bpy"],
        brief: &[],
    },
    TonePackage { name: "xcg", timed: &["cmft", "roh", "nack", "vac", "spec"], brief: &[] },
    TonePackage { name: "srvtn", timed: &["rdt", "ht", "mwt"], brief: &["conf"] },
    TonePackage { name: "xsrvtn", timed: &["xferdt", "srdt"], brief: &["cft", "ccst"] },
    TonePackage { name: "int", timed: &[], brief: &["pend", "int", "rem", "tbi", "intque", "bv"] },
    TonePackage { name: "biztn", timed: &["ddt", "idt"], brief: &["ofque", "erwt"] },
];

impl TonePackage {
    /// The names of its tones.
    pub fn tones(&self) -> impl Iterator<Item = &'static str> + use<> {
        self.timed.iter().chain(self.brief).copied()
    }

    /// The tone of any package that is called `name`, in any case.
    pub fn tone(name: &str) -> Option<&'static str> {
        TONE_PACKAGES.iter().flat_map(Self::tones).find(|tone| tone.eq_ignore_ascii_case(name))
    }
}

impl Signal {
    /// The tone, digit or continuity signal with a name such as `cg/rt`, as its package defines it.
    pub fn named(name: &str) -> Option<Self> {
        let name = name.to_lowercase();
        let (sound, timing) = match name.split_once('/')? {
            ("ct", "ct") => (Sound::ContinuityCheck, Timing::Timed(None)),
            ("ct", "rsp") => (Sound::Loopback, Timing::OnOff),
            (package, item) => {
                let package = TONE_PACKAGES.iter().find(|it| it.name == package)?;
                let tone = package.tones().find(|tone| *tone == item)?;
                let is_brief = package.brief.contains(&tone);
                let timing = if is_brief { Timing::Brief } else { Timing::Timed(None) };
                (Sound::Tones { names: vec![tone.into()], gap: None }, timing)
            }
        };
        Some(Self::new(name, sound, timing))
    }
}
