//! The rows that are waiting to be written, and their commit.

use std::{
    mem,
    path::PathBuf,
    time::{Duration, Instant},
};

use anyhow::{Context, bail};
use serde::Serialize;

use crate::{
    database::Database,
    folder::Folder,
    key::{Batch, Key, Kind, Rows, VERSION},
    notes::Notes,
    saved::Saved,
};

/// After a write has failed, new calls are refused for this long, and it is tried again this often.
const RETRY: Duration = Duration::from_secs(2);

/// Where and how the store is kept.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Settings {
    /// The folder of its files.
    pub folder: PathBuf,
    /// Whether a commit waits for the disk.
    pub sync: bool,
}

/// The saved state of one gateway.
pub struct Store {
    database: Database,
    folder: Folder,
    notes: Notes,
    /// What the commands since the last commit have left.
    fresh: Batch,
    /// What earlier commands have left, and could not be written.
    overdue: Batch,
    serial: u64,
    /// Why the last write failed, and when to try again.
    failure: Option<(String, Instant)>,
    is_full: bool,
    was_damaged: bool,
    /// What was found amiss, and set aside.
    findings: Vec<String>,
}

impl Store {
    /// Opens the store or makes it, and returns what it holds. Of a damaged one, that is what can
    /// still be read.
    pub fn open(settings: &Settings) -> anyhow::Result<(Self, Saved)> {
        Self::try_open(settings)
            .with_context(|| format!("cannot use the state in {}", settings.folder.display()))
    }

    fn try_open(settings: &Settings) -> anyhow::Result<(Self, Saved)> {
        let mut folder = Folder::claim(&settings.folder)?;
        let path = folder.database();
        let mut found = if path.exists() { Database::examine(&path)? } else { Default::default() };
        if found.version > VERSION {
            bail!(
                "it has format {}, from a newer release of trgw, and this one reads up to format \
                 {VERSION}. Run that release, or move the folder away to start without its calls",
                found.version
            );
        }
        let serial = found.rows.get(&Key::new(Kind::Serial, 0));
        let serial = serial.and_then(|row| rmp_serde::from_slice(row).ok()).unwrap_or(0);
        if !path.exists() && (folder.has_log() || folder.last_commit() > 0) {
            found.damage = Some("its file is gone".into());
        } else if serial < folder.last_commit() {
            found.damage.get_or_insert_with(|| "its last commits are missing".into());
        }
        if let Some(damage) = &found.damage {
            let (aside, rows) = (folder.set_aside()?, found.rows.len());
            let finding = format!(
                "the store is damaged ({damage}), so calls may have been lost. {rows} rows were \
                 rescued, and it was set aside in {}",
                aside.display()
            );
            // Should this start fail, the next must know.
            tracing::error!("{finding}");
            if let Some(row) = encode(&finding) {
                found.rows.insert(Key::new(Kind::Damage, 0), row);
            }
        }
        if found.damage.is_some() || !path.exists() {
            Database::create(&folder.draft(), &found.rows)?;
            folder.install_draft()?;
        }
        folder.mark_commit(serial);
        let notes = Notes::among(found.rows.keys().copied());
        let mut saved = Saved::new(found.rows);
        let damage: Option<String> = saved.take_one(Kind::Damage);
        let store = Self {
            database: Database::open(&path, settings.sync)?,
            notes,
            fresh: damage.iter().map(|_| (Key::new(Kind::Damage, 0), None)).collect(),
            was_damaged: damage.is_some(),
            overdue: Batch::new(),
            failure: None,
            is_full: !folder.has_room(),
            folder,
            serial,
            findings: Vec::from_iter(damage),
        };
        Ok((store, saved))
    }

    /// Has the next commit write back in today's format what was `saved` in an earlier one. It is
    /// for a gateway that puts the calls in force, and not for one that goes on copying them.
    pub fn adopt(&mut self, saved: &mut Saved) {
        self.fresh.append(&mut saved.upgrade);
    }

    /// Whether rows were lost when it was opened.
    pub fn was_damaged(&self) -> bool {
        self.was_damaged
    }

    /// Writes the row `number` of `kind`, or deletes it.
    pub fn set(&mut self, kind: Kind, number: u64, value: Option<impl Serialize>) {
        self.fresh.insert(Key::new(kind, number), value.as_ref().and_then(encode));
    }

    /// Deletes the row `number` of `kind`.
    pub fn delete(&mut self, kind: Kind, number: u64) {
        self.fresh.insert(Key::new(kind, number), None);
    }

    /// Adds a row that is deleted some time after `until`.
    pub fn note(&mut self, kind: Kind, until: Instant, value: &impl Serialize) {
        self.add_note(kind, until, encode(value));
    }

    pub(crate) fn add_note(&mut self, kind: Kind, until: Instant, row: Option<Vec<u8>>) -> Key {
        let key = self.notes.add(kind, until);
        self.fresh.insert(key, row);
        key
    }

    /// Deletes all notes of `kind`.
    pub fn delete_notes(&mut self, kind: Kind) {
        self.fresh.extend(self.notes.take_all(kind).into_iter().map(|key| (key, None)));
    }

    /// Takes what the commands since the last commit have left, to be given to [`Self::commit`].
    pub fn take_changes(&mut self) -> Batch {
        if !self.fresh.is_empty() {
            self.fresh.extend(self.notes.take_expired().into_iter().map(|key| (key, None)));
        }
        mem::take(&mut self.fresh)
    }

    /// Writes `batch` whole. If that fails it is kept, and goes with a later one.
    pub fn commit(&mut self, batch: Batch) -> Result<(), String> {
        let is_idle = batch.is_empty() && self.failure.is_none();
        for (key, row) in batch {
            // A note that was never written needs no deleting.
            if row.is_some() || !key.is_note() || self.overdue.remove(&key).flatten().is_none() {
                self.overdue.insert(key, row);
            }
        }
        match &self.failure {
            Some((cause, due)) if *due > Instant::now() => Err(cause.clone()),
            _ if is_idle => Ok(()),
            _ => self.write(false),
        }
    }

    /// Puts `rows` in the place of all that is replicated.
    pub(crate) fn replace(&mut self, rows: Batch) -> Result<(), String> {
        self.overdue = rows;
        self.write(true).inspect_err(|_| self.overdue.clear())
    }

    fn write(&mut self, replaces: bool) -> Result<(), String> {
        self.overdue.insert(Key::new(Kind::Serial, 0), encode(&(self.serial + 1)));
        let mut has_checkpointed = false;
        while let Err(error) = self.database.commit(&self.overdue, replaces) {
            if mem::replace(&mut has_checkpointed, true) && !self.folder.spend_reserve() {
                if self.failure.is_none() {
                    tracing::error!(%error, "cannot write the store");
                }
                self.failure = Some((error.to_string(), Instant::now() + RETRY));
                return Err(error.to_string());
            }
            // If this fails too, so does the next commit.
            self.database.checkpoint().ok();
        }
        self.overdue.clear();
        self.serial += 1;
        self.folder.mark_commit(self.serial);
        self.failure = None;
        Ok(())
    }

    /// When [`Self::commit`] wants to try again, after a failure.
    pub fn next_attempt(&self) -> Option<Instant> {
        self.failure.as_ref().map(|&(_, due)| due)
    }

    /// Why a new call cannot be recorded, if it cannot.
    pub fn obstacle(&mut self) -> Option<String> {
        let was_full = mem::replace(&mut self.is_full, !self.folder.has_room());
        match (was_full, self.is_full) {
            (false, true) => tracing::error!("the disk is full, so new calls are refused"),
            (true, false) => tracing::info!("the disk has room again"),
            _ => {}
        }
        let failure = self.failure.as_ref().map(|(cause, _)| cause.clone());
        self.is_full.then(|| "the disk is full".into()).or(failure)
    }

    /// Up to `limit` rows, from `first` on. What could not be written is not among them.
    pub(crate) fn page(&self, first: Key, limit: usize) -> anyhow::Result<Rows> {
        let mut rows = Rows::new();
        let spoilt = self.database.read(first, limit, &mut rows)?;
        anyhow::ensure!(spoilt == 0, "the store is damaged: {spoilt} rows fail their checksum");
        Ok(rows)
    }

    /// What could not be written.
    pub(crate) fn overdue(&self) -> &Batch {
        &self.overdue
    }

    /// Reads all again.
    pub fn load(&mut self) -> Saved {
        let mut rows = Rows::new();
        let fault = match self.database.read(Key(0), usize::MAX, &mut rows) {
            Ok(spoilt) => (spoilt > 0).then(|| format!("{spoilt} rows fail their checksum")),
            Err(error) => Some(error.to_string()),
        };
        for (&key, value) in &self.overdue {
            match value {
                Some(value) => rows.insert(key, value.clone()),
                None => rows.remove(&key),
            };
        }
        self.notes = Notes::among(rows.keys().copied());
        let mut saved = Saved::new(rows);
        saved.faults.extend(fault);
        saved
    }

    /// Keeps a copy of the store as it is, since for these `faults` some of it will be given up.
    pub fn set_copy_aside(&mut self, faults: &[String]) {
        let Some(first) = faults.first() else { return };
        let copy = self.folder.place_for_copy().map_err(anyhow::Error::from);
        let copy = match copy.and_then(|path| Ok(self.database.copy_to(&path).map(|()| path)?)) {
            Ok(path) => format!("A copy of the store is in {}", path.display()),
            Err(error) => format!("A copy of the store could not be kept: {error}"),
        };
        let count = faults.len();
        self.findings.push(format!("{count} saved entries were not restored ({first}). {copy}"));
    }

    /// What an operator should know.
    pub fn warnings(&mut self) -> Vec<String> {
        let obstacle = self.obstacle().map(|cause| {
            format!("new calls are refused: {cause} in {}", self.folder.path().display())
        });
        self.findings.iter().cloned().chain(obstacle).collect()
    }
}

pub(crate) fn encode(value: &impl Serialize) -> Option<Vec<u8>> {
    let encoded = rmp_serde::to_vec_named(value);
    encoded.inspect_err(|error| tracing::error!(%error, "cannot encode a row")).ok()
}
