//! Other people's decoders and meters. Sound goes to and from them as raw bytes.

use std::{fs, path::Path, process::Command};

use anyhow::{Context, Result, ensure};
use tempfile::NamedTempFile;

/// How sox is told of raw A-law.
pub const ALAW: &str = "-t al -r 8000 -c 1";

/// Runs `line`, in which `FILE` is a file with `input`, and returns its output and its remarks.
pub fn run(line: &str, input: &[u8]) -> Result<(Vec<u8>, String)> {
    let file = NamedTempFile::new()?;
    fs::write(&file, input)?;
    run_on(line, file.path())
}

pub fn run_on(line: &str, file: &Path) -> Result<(Vec<u8>, String)> {
    let mut words =
        line.split_whitespace().map(|word| if word == "FILE" { file } else { word.as_ref() });
    let output =
        Command::new(words.next().unwrap()).args(words).output().context(line.to_owned())?;
    let remarks = String::from_utf8_lossy(&output.stderr).into_owned();
    ensure!(output.status.success(), "{line}: {remarks}");
    Ok((output.stdout, remarks))
}

/// A-law that sox makes with `effects`.
pub fn synthesise(effects: &str) -> Result<Vec<u8>> {
    Ok(run(&format!("sox -D -r 8000 -n {ALAW} - {effects}"), &[])?.0)
}

/// The power of `alaw` by frequency, as a share of that at its strongest.
pub struct Spectrum(Vec<(f64, f64)>);

impl Spectrum {
    pub fn of(alaw: &[u8]) -> Result<Self> {
        let remarks = run(&format!("sox {ALAW} FILE -n stat -freq"), alaw)?.1;
        let line = |line: &str| {
            let (frequency, power) = line.trim().split_once(' ')?;
            Some((frequency.parse().ok()?, power.trim().parse().ok()?))
        };
        let mut bins: Vec<(f64, f64)> = remarks.lines().filter_map(line).collect();
        let highest = bins.iter().map(|bin| bin.1).fold(0.0, f64::max);
        ensure!(highest > 0.0, "it is silent");
        bins.iter_mut().for_each(|bin| bin.1 /= highest);
        Ok(Self(bins))
    }

    /// The most within 4 Hz of `frequency`.
    pub fn at(&self, frequency: u32) -> f64 {
        let near = self.0.iter().filter(|bin| (bin.0 - f64::from(frequency)).abs() <= 4.0);
        near.map(|bin| bin.1).fold(0.0, f64::max)
    }

    /// Whether it has each of `frequencies`, and nothing that is far from them.
    pub fn is(&self, frequencies: &[u32]) -> bool {
        let is_far =
            |bin: &&(f64, f64)| frequencies.iter().all(|&it| (bin.0 - f64::from(it)).abs() > 40.0);
        frequencies.iter().all(|&it| self.at(it) > 0.5)
            && self.0.iter().filter(is_far).all(|bin| bin.1 < 0.1)
    }
}

/// The milliseconds at which ffmpeg finds that `alaw` falls silent, or sounds again.
pub fn edges(alaw: &[u8]) -> Result<Vec<u32>> {
    let line = "ffmpeg -nostdin -nostats -f alaw -ar 8000 -i FILE -af silencedetect=n=-45dB:d=0.02 -f null -";
    let time = |line: &str| {
        let (_, rest) = line.split_once("silence_start: ").or(line.split_once("silence_end: "))?;
        Some((rest.split(' ').next()?.parse::<f64>().ok()? * 100.0).round() as u32 * 10)
    };
    let times = run(line, alaw)?.1.lines().filter_map(time).collect::<Vec<_>>();
    Ok(times.into_iter().filter(|&time| time < alaw.len() as u32 / 8).collect())
}

/// The digits that multimon-ng reads in `alaw`.
pub fn digits(alaw: &[u8]) -> Result<String> {
    let samples = run(&format!("sox {ALAW} FILE -t s16 -r 22050 - pad 0.2 0.2"), alaw)?.0;
    let output = String::from_utf8(run("multimon-ng -q -a DTMF -t raw FILE", &samples)?.0)?;
    Ok(output.lines().filter_map(|line| line.strip_prefix("DTMF: ")).collect())
}
