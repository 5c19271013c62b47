//! `state_dir`: who has it, the room in it, and what is set aside there.

use std::{
    fs::{self, DirBuilder, File, TryLockError},
    io,
    os::unix::fs::{DirBuilderExt, FileExt},
    path::{Path, PathBuf},
    time::SystemTime,
};

use anyhow::bail;
use nix::{fcntl::posix_fallocate, sys::statvfs::fstatvfs};

const DATABASE: &str = "calls.db";
const LOG: &str = "calls.db-wal";
/// Disk space that is held back, for recording what becomes of live calls once the disk is full.
const RESERVE: u64 = 512 << 10;
/// It is given up in pieces, since whoever has filled the disk may take each.
const RESERVE_PIECE: u64 = 32 << 10;
/// A new call needs this much free space besides.
const HEADROOM: u64 = 64 << 10;

pub struct Folder {
    path: PathBuf,
    /// Holds the lock, and the number of the last commit. SQLite takes a damaged log for one that
    /// ends early, so only this shows that commits are missing.
    commit_marker: File,
    reserve: File,
    reserved: u64,
}

impl Folder {
    pub fn claim(path: &Path) -> anyhow::Result<Self> {
        DirBuilder::new().recursive(true).mode(0o700).create(path)?;
        let open = |name| {
            File::options()
                .read(true)
                .write(true)
                .create(true)
                .truncate(false)
                .open(path.join(name))
        };
        let commit_marker = open("lock")?;
        match commit_marker.try_lock() {
            Err(TryLockError::WouldBlock) => bail!("another trgw is using it"),
            outcome => outcome?,
        }
        Ok(Self { path: path.into(), commit_marker, reserve: open("reserve")?, reserved: 0 })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn database(&self) -> PathBuf {
        self.path.join(DATABASE)
    }

    /// The number of the last commit that is known to have been made.
    pub fn last_commit(&self) -> u64 {
        let mut bytes = [0; 8];
        self.commit_marker.read_exact_at(&mut bytes, 0).map_or(0, |()| u64::from_le_bytes(bytes))
    }

    pub fn mark_commit(&self, serial: u64) {
        // A marker that is behind only misses damage.
        self.commit_marker.write_all_at(&serial.to_le_bytes(), 0).ok();
    }

    /// Whether the reserve is whole, or could be made so, and there is room beyond it.
    pub fn has_room(&mut self) -> bool {
        // A file system that gives no size, as ramfs does, has no limit to heed.
        let free = fstatvfs(&self.reserve).ok().filter(|disk| disk.blocks() > 0);
        let free = free.map_or(u64::MAX, |disk| disk.blocks_available() * disk.fragment_size());
        let held = self.reserve.metadata().map_or(0, |file| file.len().min(RESERVE));
        self.reserved = held;
        if free < HEADROOM + RESERVE - held {
            return false;
        }
        if held < RESERVE && posix_fallocate(&self.reserve, 0, RESERVE as i64).is_ok() {
            self.reserved = RESERVE;
        }
        self.reserved == RESERVE
    }

    /// Frees a piece of the reserve. False if none is left.
    pub fn spend_reserve(&mut self) -> bool {
        let before = self.reserved;
        self.reserved = before.saturating_sub(RESERVE_PIECE);
        before > 0 && self.reserve.set_len(self.reserved).is_ok()
    }

    /// Where a new database is made. It is put in place whole, so one that is empty is damaged.
    pub fn draft(&self) -> PathBuf {
        self.path.join("calls.new")
    }

    pub fn install_draft(&self) -> io::Result<()> {
        if self.has_log() {
            fs::remove_file(self.path.join(LOG))?;
        }
        fs::rename(self.draft(), self.database())
    }

    /// Gives the files of the database a second name, in a folder of their own, and returns that.
    pub fn set_aside(&self) -> io::Result<PathBuf> {
        let aside = self.make_room_aside()?;
        for name in [LOG, DATABASE].into_iter().filter(|name| self.path.join(name).exists()) {
            let (from, to) = (self.path.join(name), aside.join(name));
            fs::hard_link(&from, &to).or_else(|_| fs::copy(from, to).map(drop))?;
        }
        Ok(aside)
    }

    /// Where a copy of the database can be kept.
    pub fn place_for_copy(&self) -> io::Result<PathBuf> {
        Ok(self.make_room_aside()?.join(DATABASE))
    }

    pub fn has_log(&self) -> bool {
        self.path.join(LOG).exists()
    }

    fn make_room_aside(&self) -> io::Result<PathBuf> {
        let time = humantime::format_rfc3339_micros(SystemTime::now()).to_string();
        let aside = self.path.join(format!("set-aside-{}", time.replace(':', "")));
        DirBuilder::new().mode(0o700).create(&aside).map(|()| aside)
    }
}
