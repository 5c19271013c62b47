//! The folder of announcements.

use std::{
    collections::HashMap,
    fs::{File, OpenOptions},
    io::{self, BufReader, Read, Seek},
    os::unix::fs::OpenOptionsExt,
    path::{Component, Path, PathBuf},
    sync::{Arc, OnceLock, Weak, mpsc},
    thread,
    time::SystemTime,
};

use hound::{SampleFormat, WavReader};
use trgw_media::{Announcements, Recording, Samples};

/// Bounds the memory that a recording takes, which is 48 kB for each second.
const LONGEST_SECONDS: u32 = 600;
/// Bounds the time for which a command waits: the chunks before the samples are read one by one.
const LONGEST_HEADER: u64 = 64 * 1024;

/// Recordings that are playing, by their file and its time.
type Playing = HashMap<(PathBuf, Option<SystemTime>), Weak<Samples>>;

/// The announcements in a folder. A thread reads each when it is played, once for all who hear it.
#[derive(Debug)]
pub struct AnnouncementFolder {
    folder: Option<PathBuf>,
    /// The way to that thread, which starts with the first announcement and ends with this.
    orders: OnceLock<mpsc::Sender<(String, Recording)>>,
}

impl AnnouncementFolder {
    /// Those in `folder`, if there is one.
    pub fn new(folder: Option<PathBuf>) -> Self {
        Self { folder, orders: OnceLock::new() }
    }
}

impl Announcements for AnnouncementFolder {
    /// It reads only the file's header.
    fn check(&self, name: &str) -> Result<(), String> {
        open(self.folder.as_deref(), name).map(drop)
    }

    fn fetch(&self, name: &str) -> Recording {
        let orders = self.orders.get_or_init(|| {
            let ((orders, inbox), folder) = (mpsc::channel(), self.folder.clone());
            // Without the thread nothing can be sent to it, which fails the recording below.
            let reader = thread::Builder::new().name("announcements".into());
            reader.spawn(move || serve(folder.as_deref(), &inbox)).ok();
            orders
        });
        let recording = Recording::default();
        if orders.send((name.into(), recording.clone())).is_err() {
            recording.get_or_init(|| None);
        }
        recording
    }
}

fn serve(folder: Option<&Path>, inbox: &mpsc::Receiver<(String, Recording)>) {
    let mut playing = Playing::new();
    for (name, recording) in awaited(inbox) {
        playing.retain(|_, samples| samples.strong_count() > 0);
        let samples = open(folder, &name).and_then(|(path, reader)| {
            let time = path.metadata().and_then(|metadata| metadata.modified()).ok();
            let place = playing.entry((path, time)).or_default();
            let samples = place.upgrade().map_or_else(|| read(reader).map(Arc::new), Ok)?;
            *place = Arc::downgrade(&samples);
            Ok(samples)
        });
        let samples = samples.inspect_err(|why| tracing::warn!(name, "cannot play it: {why}"));
        recording.get_or_init(|| samples.ok());
    }
}

/// The orders whose signal has not been stopped while they waited.
fn awaited(
    inbox: &mpsc::Receiver<(String, Recording)>,
) -> impl Iterator<Item = (String, Recording)> {
    inbox.iter().filter(|(_, recording)| Arc::strong_count(recording) > 1)
}

fn open(
    folder: Option<&Path>,
    name: &str,
) -> Result<(PathBuf, WavReader<BufReader<File>>), String> {
    let folder = folder.ok_or("[media] names no folder of announcements")?;
    let is_inside = Path::new(name).components().all(|part| matches!(part, Component::Normal(_)));
    if name.is_empty() || !is_inside {
        return Err("a name is a path within the folder of announcements".into());
    }
    let has_suffix = name.to_lowercase().ends_with(".wav");
    let file = if has_suffix { name.into() } else { format!("{name}.wav") };
    let fault = |why: &dyn std::fmt::Display| format!("{file:.120}: {why}");
    let failure = |error: io::Error| fault(&error);
    let path = folder.join(&file).canonicalize().map_err(failure)?;
    if !path.starts_with(folder.canonicalize().map_err(failure)?) {
        return Err(fault(&"it is a link that leads out of the folder"));
    }
    // Opening a pipe would wait for its writer.
    let opened = OpenOptions::new().read(true).custom_flags(nix::libc::O_NONBLOCK).open(&path);
    let mut opened = opened.map_err(failure)?;
    let metadata = opened.metadata().map_err(failure)?;
    if !metadata.is_file() {
        return Err(fault(&"it is not a file"));
    }
    let unfit =
        |error: hound::Error| fault(&format!("it is not a WAV file of linear samples ({error})"));
    let mut header = BufReader::new((&opened).take(LONGEST_HEADER));
    if let Err(error) = WavReader::new(&mut header).map(drop) {
        let is_cut = header.get_ref().limit() == 0 && header.buffer().is_empty();
        return Err(if is_cut { fault(&"its header is over 64 KiB long") } else { unfit(error) });
    }
    opened.rewind().map_err(failure)?;
    let reader = WavReader::new(BufReader::new(opened)).map_err(unfit)?;
    let spec = reader.spec();
    let why = if !(1..=2).contains(&spec.channels) || !(8000..=96_000).contains(&spec.sample_rate) {
        "it is not mono or stereo at 8 to 96 kHz"
    } else if !(8..=32).contains(&spec.bits_per_sample) {
        "its samples are not of 8 to 32 bits"
    } else if !(1..=LONGEST_SECONDS * spec.sample_rate).contains(&reader.duration()) {
        "it is empty, or over ten minutes long"
    } else if u64::from(reader.len()) * u64::from(spec.bits_per_sample / 8) > metadata.len() {
        "it is shorter than its header says"
    } else {
        return Ok((path, reader));
    };
    Err(fault(&why))
}

fn read(mut reader: WavReader<BufReader<File>>) -> Result<Samples, String> {
    let spec = reader.spec();
    let samples: Result<Vec<i16>, _> = if spec.sample_format == SampleFormat::Float {
        reader.samples().map(|sample| sample.map(|it: f32| (it * 32_768.0) as i16)).collect()
    } else {
        let scale = |it: i32| (it << (32 - spec.bits_per_sample) >> 16) as i16;
        reader.samples().map(|sample| sample.map(scale)).collect()
    };
    let mean =
        |all: &[i16]| (all.iter().map(|&it| i32::from(it)).sum::<i32>() / all.len() as i32) as i16;
    let samples = samples.map_err(|error| error.to_string())?;
    Ok(Samples::new(samples.chunks(spec.channels.into()).map(mean).collect(), spec.sample_rate))
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    /// A file of one sample, after a chunk of `padding` bytes.
    fn padded(padding: u32) -> Vec<u8> {
        let format = [16, 0x1_0001, 8000, 2 * 8000, 0x10_0002].map(u32::to_le_bytes).concat();
        let (length, junk) = (padding.to_le_bytes(), vec![0; padding as usize]);
        let parts: [&[u8]; 6] =
            [b"RIFF\0\0\0\0WAVEfmt ", &format, b"JUNK", &length, &junk, b"data\x02\0\0\0\x07\0"];
        parts.concat()
    }

    #[test]
    fn only_so_much_of_a_file_is_searched_for_its_samples() {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("usual.wav"), padded(60_000)).unwrap();
        fs::write(folder.path().join("long.wav"), padded(70_000)).unwrap();
        let (_, reader) = open(Some(folder.path()), "usual").unwrap();
        assert_eq!(read(reader).unwrap().at(8000), [7]);
        let refusal = AnnouncementFolder::new(Some(folder.path().into())).check("long");
        assert_eq!(refusal.unwrap_err(), "long.wav: its header is over 64 KiB long");
    }

    #[test]
    fn a_recording_that_no_one_waits_for_is_not_read() {
        let ((orders, inbox), kept) = (mpsc::channel(), Recording::default());
        orders.send(("stopped".into(), Recording::default())).unwrap();
        orders.send(("playing".into(), kept.clone())).unwrap();
        drop(orders);
        assert_eq!(awaited(&inbox).map(|(name, _)| name).collect::<Vec<_>>(), ["playing"]);
    }
}
