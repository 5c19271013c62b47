//! The way between ports and whoever does media services.
//!
//! That worker is one more source of RTP, with an SSRC and numbers of its own. Whenever a port's
//! packets change their source, the new one is spliced here to what the remote has had so far.

mod ports;
mod position;
pub(crate) mod rtcp;

use std::{
    io::{self, Read, Write},
    mem,
    os::{
        fd::{AsFd, BorrowedFd},
        unix::net::UnixStream,
    },
    sync::{
        Arc, OnceLock,
        atomic::{AtomicBool, Ordering},
    },
};

use parking_lot::Mutex;
use trgw_gateway::{ContextId, LegId};

pub(crate) use self::ports::{MediaPorts, Splicing};

/// How many made packets may wait for the slow path. Beyond it, new ones are lost.
const BACKLOG: usize = 16_384;

/// An RTP packet that a stream has received.
#[derive(Clone, Debug)]
pub struct Heard {
    /// The context.
    pub context: ContextId,
    /// The stream.
    pub leg: LegId,
    /// The packet.
    pub rtp: Vec<u8>,
    /// Whether it came with ECN's mark of congestion.
    pub congested: bool,
}

/// An RTP packet for a stream to send.
#[derive(Clone, Debug)]
pub struct Made {
    /// The stream.
    pub leg: LegId,
    /// The packet.
    pub rtp: Vec<u8>,
    /// The timestamp that a packet straight after it would have.
    pub next_timestamp: u32,
}

/// What waits for the slow path.
#[derive(Default)]
pub(crate) struct Outbox {
    pub(crate) packets: Vec<Made>,
    pub(crate) sequels: Vec<Box<dyn FnOnce() + Send>>,
}

type Listener = Box<dyn Fn(Heard) + Send + Sync>;

/// The worker's connection. It outlasts a [`crate::Datapath`], and can be given to the next.
pub struct MediaLink {
    listener: OnceLock<Listener>,
    outbox: Mutex<Outbox>,
    /// Whether the ports are being changed, so that a packet might not find its own yet.
    is_held: AtomicBool,
    /// A byte written to the first wakes the slow path, which waits for the second.
    bell: (UnixStream, UnixStream),
}

impl MediaLink {
    /// A link that no one listens to yet.
    pub fn new() -> io::Result<Arc<Self>> {
        let bell = UnixStream::pair()?;
        bell.0.set_nonblocking(true)?;
        bell.1.set_nonblocking(true)?;
        let (listener, outbox, is_held) = Default::default();
        Ok(Arc::new(Self { listener, outbox, is_held, bell }))
    }

    /// Sets who gets what is heard, on the slow path's thread. It must not block.
    pub fn listen(&self, listener: impl Fn(Heard) + Send + Sync + 'static) {
        self.listener.get_or_init(|| Box::new(listener));
    }

    /// Has `packets` sent, in order.
    pub fn send(&self, packets: impl Iterator<Item = Made>) {
        let mut outbox = self.outbox.lock();
        let room = BACKLOG.saturating_sub(outbox.packets.len());
        outbox.packets.extend(packets.take(room));
        drop(outbox);
        self.ring();
    }

    /// Has `sequel` run once the packets so far have had their turn. News that a signal has ended
    /// must not overtake them, since it takes their way out.
    pub fn then(&self, sequel: impl FnOnce() + Send + 'static) {
        self.outbox.lock().sequels.push(Box::new(sequel));
        self.ring();
    }

    /// Keeps packets waiting while `change` starts their making, and gives them their way out.
    pub fn hold_during(&self, change: impl FnOnce()) {
        self.is_held.store(true, Ordering::SeqCst);
        change();
        self.is_held.store(false, Ordering::SeqCst);
        self.ring();
    }

    fn ring(&self) {
        // If there is no room for it, the bell is ringing already.
        (&self.bell.0).write_all(&[0]).ok();
    }

    pub(crate) fn hear(&self, heard: Heard) {
        if let Some(listener) = self.listener.get() {
            listener(heard);
        }
    }

    pub(crate) fn bell(&self) -> BorrowedFd<'_> {
        self.bell.1.as_fd()
    }

    /// Silences the bell, if it may have `rung`, and takes what waits.
    pub(crate) fn take(&self, rung: bool) -> Outbox {
        if rung {
            // What is left of a long ringing only starts another turn.
            let _rings = (&self.bell.1).read(&mut [0; 256]).unwrap_or(0);
        }
        let mut outbox = self.outbox.lock();
        if self.is_held.load(Ordering::SeqCst) { Outbox::default() } else { mem::take(&mut outbox) }
    }
}
