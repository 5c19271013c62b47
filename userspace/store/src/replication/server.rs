//! The state as Redis holds it, under `trgw:{NAME}:`.
//!
//! | Key | Holds |
//! |---|---|
//! | `head` | The format, epoch and sequence number of the rows |
//! | `rows` | The rows of the store, as a hash |
//! | `log` | The last batches, as a stream, each with the position that it follows |
//! | `lease` | Which daemon is active. It expires when the active gateway stops renewing it |

use std::{
    hash::{BuildHasher, RandomState},
    time::Duration,
};

use redis::{Connection, FromRedisValue, Pipeline, cmd, pipe};
use serde_bytes::{ByteBuf, Bytes};

use super::{Fault, Lineage, Position, Settings};
use crate::key::{Batch, Key, Rows, VERSION};

/// A takeover may wait this long for a server that is silent.
const TIMEOUT: Duration = Duration::from_millis(400);
/// And this much longer for each row of a request.
const ROW_TIMEOUT: Duration = Duration::from_micros(50);
pub(super) const LEASE: Duration = Duration::from_secs(2);
const LOG_LENGTH: usize = 10_000;
/// An upload that is given up leaves its rows for this long.
const STAGING_SECONDS: i64 = 600;
/// A field that keeps the hash in being when there are no rows. No row has this key.
const ANCHOR: i64 = 0;

/// A batch, and the positions before and after it.
pub(super) struct Entry {
    pub after: Position,
    pub position: Position,
    pub batch: Batch,
}

pub(super) struct Server {
    settings: Settings,
    connection: Option<Connection>,
    /// What this daemon signs the lease with.
    signature: String,
}

impl Server {
    pub(super) fn new(settings: &Settings) -> Self {
        Self {
            settings: settings.clone(),
            connection: None,
            signature: RandomState::new().hash_one(()).to_string(),
        }
    }

    pub(super) fn disconnect(&mut self) {
        self.connection = None;
    }

    fn key(&self, name: &str) -> String {
        format!("trgw:{{{}}}:{name}", self.settings.name)
    }

    /// Runs a request that moves so many `rows`.
    fn query<T: FromRedisValue>(&mut self, pipe: &Pipeline, rows: usize) -> Result<T, Fault> {
        let timeout = TIMEOUT + ROW_TIMEOUT * rows as u32;
        let connection = match &mut self.connection {
            Some(connection) => connection,
            none => none.insert(self.settings.client.get_connection_with_timeout(TIMEOUT)?),
        };
        connection.set_read_timeout(Some(timeout))?;
        connection.set_write_timeout(Some(timeout))?;
        Ok(pipe.query(connection)?)
    }

    /// How far the state has come, and whether another daemon holds the lease.
    pub(super) fn head(&mut self) -> Result<(Option<Position>, bool), Fault> {
        let request = pipe().get(self.key("head")).get(self.key("lease")).clone();
        let (head, holder): (Option<String>, Option<String>) = self.query(&request, 0)?;
        let is_leased = holder.is_some_and(|holder| holder != self.signature);
        Ok((head.as_deref().map(readable).transpose()?, is_leased))
    }

    /// The same for a writer, whose next write then fails if another has come between. A state
    /// of another format counts as none, so that it is replaced whole: an earlier release checks
    /// the format of the rows, but not of the log's entries.
    pub(super) fn guard(&mut self, writer: Lineage) -> Result<Option<Position>, Fault> {
        let key = self.key("head");
        let request = pipe().cmd("WATCH").arg(&key).ignore().get(&key).clone();
        let (head,): (Option<String>,) = self.query(&request, 0)?;
        match head.as_deref().and_then(parse) {
            Some((_, head)) if !writer.outranks(head) => Err(Fault::Outranked(head)),
            Some((version, head)) if version == u64::from(VERSION) => Ok(Some(head)),
            _ => Ok(None),
        }
    }

    /// Gives up the lease, if it is this daemon's. At worst the other has to renew its own.
    pub(super) fn resign(&mut self) -> Result<(), Fault> {
        let key = self.key("lease");
        let (holder,): (Option<String>,) = self.query(pipe().get(&key), 0)?;
        if holder.as_ref() == Some(&self.signature) {
            self.query(pipe().del(key), 0)
        } else {
            Ok(())
        }
    }

    /// Renews the lease, and carries out `entry` if there is one.
    pub(super) fn append(&mut self, entry: Option<&Entry>) -> Result<(), Fault> {
        let mut request = pipe();
        request
            .atomic()
            .pset_ex(self.key("lease"), &self.signature, LEASE.as_millis() as u64)
            .ignore();
        if let Some(Entry { after, position, batch }) = entry {
            let rows = batch.iter().map(|(key, row)| (key.0, row.as_deref().map(Bytes::new)));
            let packed =
                rmp_serde::to_vec(&(after, position, Vec::from_iter(rows))).map_err(other)?;
            let log = request.cmd("XADD").arg(self.key("log")).arg(("MAXLEN", "~", LOG_LENGTH));
            log.arg((stream_id(*position), "batch", packed)).ignore();
            self.change(&mut request, batch, *position);
        }
        self.execute(&request, entry.map_or(0, |entry| entry.batch.len()))
    }

    /// Adds `rows` to those that a writer of `epoch` is to [`Self::install`].
    pub(super) fn stage(&mut self, epoch: u64, rows: &Rows, is_first: bool) -> Result<(), Fault> {
        let (staging, mut request) = (self.key(&format!("upload-{epoch}")), pipe());
        if is_first {
            request.del(&staging);
        }
        request.cmd("HSET").arg((&staging, ANCHOR, ""));
        rows.iter().for_each(|(key, row)| _ = request.arg((key.0, row)));
        self.query(request.expire(&staging, STAGING_SECONDS), rows.len())
    }

    /// Puts the `count` staged rows, with `batch` on top, in the place of the state.
    pub(super) fn install(
        &mut self,
        writer: Lineage,
        count: usize,
        batch: &Batch,
        position: Position,
    ) -> Result<(), Fault> {
        let (staging, rows) = (self.key(&format!("upload-{}", position.epoch)), self.key("rows"));
        self.guard(writer)?;
        let request = pipe().cmd("WATCH").arg(&staging).ignore().hlen(&staging).clone();
        if self.query::<(usize,)>(&request, 0)? != (count + 1,) {
            return Err(other("Redis has lost rows of an upload"));
        }
        let mut request = pipe();
        request.atomic().unlink(&[&rows, &self.key("log")]).ignore();
        request.rename(&staging, &rows).ignore().persist(&rows).ignore();
        self.change(&mut request, batch, position);
        self.execute(&request, batch.len())
    }

    fn change(
        &self,
        request: &mut Pipeline,
        batch: &Batch,
        Position { epoch, sequence }: Position,
    ) {
        let rows = self.key("rows");
        for (key, row) in batch {
            match row {
                Some(row) => request.hset(&rows, key.0, row).ignore(),
                None => request.hdel(&rows, key.0).ignore(),
            };
        }
        request.set(self.key("head"), format!("{VERSION} {epoch} {sequence}")).ignore();
    }

    fn execute(&mut self, transaction: &Pipeline, rows: usize) -> Result<(), Fault> {
        let done: Option<()> = self.query(transaction, rows)?;
        done.ok_or_else(|| other("another gateway is writing"))
    }

    /// Some of the entries that come after `position`.
    pub(super) fn entries(&mut self, position: Position) -> Result<Vec<Entry>, Fault> {
        let first = stream_id(Position { sequence: position.sequence + 1, ..position });
        let range = cmd("XRANGE").arg((self.key("log"), first, "+", "COUNT", 256)).clone();
        let (found,): (Vec<Vec<redis::Value>>,) = self.query(pipe().add_command(range), 0)?;
        let unpack = |mut entry: Vec<redis::Value>| {
            let (_, packed): (String, Vec<u8>) =
                redis::from_redis_value(entry.pop().unwrap_or(redis::Value::Nil)).map_err(other)?;
            let (after, position, rows): (_, _, Vec<(i64, Option<ByteBuf>)>) =
                rmp_serde::from_slice(&packed).map_err(other)?;
            let rows = rows.into_iter().map(|(key, row)| (Key(key), row.map(ByteBuf::into_vec)));
            Ok(Entry { after, position, batch: rows.collect() })
        };
        found.into_iter().map(unpack).collect()
    }

    /// All rows, and their position.
    pub(super) fn download(&mut self) -> Result<(Position, Batch), Fault> {
        let (count,) = self.query(pipe().hlen(self.key("rows")), 0)?;
        let request = pipe().atomic().get(self.key("head")).hgetall(self.key("rows")).clone();
        let (head, rows): (String, Vec<(i64, Vec<u8>)>) = self.query(&request, count)?;
        let position = readable(&head)?;
        if rows.is_empty() {
            return Err(other("Redis has lost the rows"));
        }
        let rows = rows.into_iter().filter(|&(key, _)| key != ANCHOR);
        Ok((position, rows.map(|(key, row)| (Key(key), Some(row))).collect()))
    }
}

fn stream_id(Position { epoch, sequence }: Position) -> String {
    format!("{epoch}-{sequence}")
}

fn parse(head: &str) -> Option<(u64, Position)> {
    let mut numbers = head.split(' ').map(|number| number.parse().ok());
    Some((numbers.next()??, Position { epoch: numbers.next()??, sequence: numbers.next()?? }))
}

fn readable(head: &str) -> Result<Position, Fault> {
    match parse(head) {
        Some((version, position)) if version <= VERSION.into() => Ok(position),
        Some((version, _)) => Err(other(format!(
            "the state in Redis has format {version}, from a newer release of trgw, and this one \
             reads up to format {VERSION}"
        ))),
        None => Err(other("the state in Redis is not trgw's")),
    }
}

pub(super) fn other(cause: impl ToString) -> Fault {
    Fault::Other(cause.to_string())
}
