//! The SQLite file: one table of rows, each with a checksum.

use std::{fs::File, os::unix::fs::OpenOptionsExt, path::Path};

use rusqlite::{Connection, OpenFlags, Result, config::DbConfig, params};

use crate::key::{Batch, Key, Rows, VERSION};

/// "trgw" in ASCII.
const APPLICATION: i32 = 0x7472_6777;

pub struct Database {
    connection: Connection,
    /// Whether the file has an earlier format. It keeps that until the first commit, so that the
    /// earlier release can still be run after a start that has failed.
    is_outdated: bool,
}

/// What a file was found to hold.
#[derive(Default)]
pub struct Examination {
    pub version: u32,
    /// The rows that are whole.
    pub rows: Rows,
    pub damage: Option<String>,
}

impl Database {
    /// Makes a file with `rows`.
    pub fn create(path: &Path, rows: &Rows) -> anyhow::Result<()> {
        // It holds SDP, and with that the keys of SRTP.
        File::options().write(true).create(true).truncate(true).mode(0o600).open(path)?;
        let mut database = Self { connection: Connection::open(path)?, is_outdated: false };
        database.connection.execute_batch(&format!(
            "PRAGMA journal_mode = OFF;
             PRAGMA application_id = {APPLICATION};
             PRAGMA user_version = {VERSION};
             CREATE TABLE rows (key INTEGER PRIMARY KEY, sum INTEGER NOT NULL, value BLOB NOT NULL);"
        ))?;
        database.write(rows.iter().map(|(&key, value)| (key, Some(&value[..]))))?;
        Ok(database.connection.close().map_err(|(_, error)| error)?)
    }

    /// Reads all of a file and changes nothing. Damage is a finding, and no error.
    pub fn examine(path: &Path) -> Result<Examination> {
        let mut found = Examination::default();
        let outcome = Self::connect(path).and_then(|database| {
            database.connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
            database.check(&mut found)
        });
        if let Err(error) = outcome {
            use rusqlite::ErrorCode::{DatabaseCorrupt, NotADatabase, Unknown};
            match error.sqlite_error_code() {
                None | Some(DatabaseCorrupt | NotADatabase | Unknown) => {
                    found.damage = Some(error.to_string());
                }
                Some(_) => return Err(error),
            }
        }
        Ok(found)
    }

    /// With `sync`, a commit waits for the disk. Without, it outlives the process but not the kernel.
    pub fn open(path: &Path, sync: bool) -> Result<Self> {
        let mut database = Self::connect(path)?;
        database.is_outdated = database.pragma("user_version")? as u32 != VERSION;
        database.connection.execute_batch(&format!(
            "PRAGMA synchronous = {};
             PRAGMA journal_mode = WAL;
             PRAGMA wal_autocheckpoint = 256;",
            if sync { "FULL" } else { "OFF" }
        ))?;
        Ok(database)
    }

    fn connect(path: &Path) -> Result<Self> {
        let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        let connection = Connection::open_with_flags(path, flags)?;
        connection.pragma_update(None, "locking_mode", "EXCLUSIVE")?;
        Ok(Self { connection, is_outdated: false })
    }

    fn pragma(&self, name: &str) -> Result<i32> {
        self.connection.pragma_query_value(None, name, |row| row.get(0))
    }

    fn check(&self, found: &mut Examination) -> Result<()> {
        if self.pragma("application_id")? != APPLICATION {
            found.damage = Some("it is not a store of trgw".into());
            return Ok(());
        }
        found.version = self.pragma("user_version")? as u32;
        if found.version > VERSION {
            return Ok(());
        }
        let spoilt = self.read(Key(i64::MIN), usize::MAX, &mut found.rows)?;
        let verdict: String =
            self.connection.query_row("PRAGMA quick_check(1)", [], |row| row.get(0))?;
        found.damage = match spoilt {
            0 => Some(verdict.replace('\n', " ")).filter(|verdict| verdict != "ok"),
            _ => Some(format!("{spoilt} of its rows fail their checksum")),
        };
        Ok(())
    }

    /// Adds up to `limit` rows from `first` on to `rows`, and returns how many were not whole.
    pub fn read(&self, first: Key, limit: usize, rows: &mut Rows) -> Result<usize> {
        let query = "SELECT key, sum, value FROM rows WHERE key >= ? ORDER BY key LIMIT ?";
        let mut statement = self.connection.prepare_cached(query)?;
        let mut found = statement.query([first.0, limit.try_into().unwrap_or(-1)])?;
        let mut spoilt = 0;
        while let Some(row) = found.next()? {
            let key = Key(row.get(0)?);
            match (row.get::<_, u32>(1), row.get::<_, Vec<u8>>(2)) {
                (Ok(sum), Ok(value)) if sum == checksum(key, &value) => _ = rows.insert(key, value),
                _ => spoilt += 1,
            }
        }
        Ok(spoilt)
    }

    /// Carries out all of `batch`, or nothing. With `replaces`, the replicated rows go first.
    pub fn commit(&mut self, batch: &Batch, replaces: bool) -> Result<()> {
        let changes = batch.iter().map(|(&key, value)| (key, value.as_deref()));
        self.transact(|database| {
            if database.is_outdated {
                database.connection.pragma_update(None, "user_version", VERSION)?;
            }
            if replaces {
                database
                    .connection
                    .execute("DELETE FROM rows WHERE key < ?", [Key::FIRST_LOCAL.0])?;
            }
            database.change(changes)
        })?;
        self.is_outdated = false;
        Ok(())
    }

    fn write<'a>(&mut self, changes: impl Iterator<Item = (Key, Option<&'a [u8]>)>) -> Result<()> {
        self.transact(|database| database.change(changes))
    }

    fn transact(&mut self, work: impl FnOnce(&Self) -> Result<()>) -> Result<()> {
        let run = |statement| self.connection.prepare_cached(statement)?.execute([]).map(drop);
        let outcome = run("BEGIN").and_then(|()| work(self)).and_then(|()| run("COMMIT"));
        if !self.connection.is_autocommit() {
            run("ROLLBACK")?;
        }
        outcome
    }

    fn change<'a>(&self, changes: impl Iterator<Item = (Key, Option<&'a [u8]>)>) -> Result<()> {
        let mut put = self.connection.prepare_cached("REPLACE INTO rows VALUES (?, ?, ?)")?;
        let mut delete = self.connection.prepare_cached("DELETE FROM rows WHERE key = ?")?;
        for (key, value) in changes {
            match value {
                Some(value) => put.execute(params![key.0, checksum(key, value), value])?,
                None => delete.execute([key.0])?,
            };
        }
        Ok(())
    }

    /// Moves the log into the file, so that the next commit writes over the log's start.
    pub fn checkpoint(&self) -> Result<()> {
        self.connection.execute_batch("PRAGMA wal_checkpoint(RESTART)")
    }

    pub fn copy_to(&self, path: &Path) -> Result<()> {
        self.connection.execute("VACUUM INTO ?", [path.to_string_lossy()]).map(drop)
    }
}

fn checksum(key: Key, value: &[u8]) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&key.0.to_le_bytes());
    hasher.update(value);
    hasher.finalize()
}
