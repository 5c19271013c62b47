//! Two sockets, one on each side, and the calls between them.
//!
//! A packet is RTP whose payload starts with the time that it was sent. The kernel stamps its
//! arrival, so a receiving thread that is late adds nothing to the latency.

use std::{
    io::{IoSlice, IoSliceMut},
    net::{IpAddr, SocketAddr, UdpSocket},
    os::fd::AsRawFd,
    sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    thread,
    time::{Duration, Instant, SystemTime},
};

use anyhow::{Context, anyhow, ensure};
use hdrhistogram::Histogram;
use nix::{
    errno::Errno,
    sys::{
        socket::{
            ControlMessageOwned, MsgFlags, MultiHeaders, SockaddrStorage, recvmsg, sendmmsg,
            setsockopt, sockopt,
        },
        time::TimeSpec,
    },
};

/// An RTP header, the time, and the packet's number in its stream.
pub(super) const SHORTEST: usize = 24;
const BATCH: u64 = 64;
const SOCKET_BUFFER: usize = 64 << 20;
/// A packet that has not come this long after the last was sent is lost.
const LINGER: Duration = Duration::from_secs(1);

#[derive(Clone, Copy)]
pub(super) struct Plan {
    pub duration: Duration,
    pub rate: u32,
    pub size: usize,
}

impl Plan {
    /// How many packets `calls` send, both ways together.
    pub(super) fn packets(self, calls: usize) -> u64 {
        let per_second = u128::from(self.rate) * calls as u128;
        2 * (self.duration.as_nanos() * per_second).div_ceil(1_000_000_000) as u64
    }
}

#[derive(Default)]
pub(super) struct Shared {
    pub is_stopped: AtomicBool,
    pub sent: AtomicU64,
}

/// What came to one socket.
pub(super) struct Arrivals {
    pub received: u64,
    /// Those that came twice, or after a later one. They are not among the received.
    pub out_of_order: u64,
    /// Those that the socket had no room for.
    pub overflowed: u64,
    /// In nanoseconds.
    pub latencies: Histogram<u64>,
}

/// What has left the two sockets.
pub(super) struct Departures {
    pub sent: u64,
    /// How many should have been sent in that time.
    pub planned: u64,
    /// Less than the plan's if it was interrupted.
    pub duration: Duration,
}

pub(super) struct LaneCounters {
    pub departures: Departures,
    pub arrivals: [Arrivals; 2],
}

pub(super) struct Lane {
    sockets: [UdpSocket; 2],
    pub addresses: [SocketAddr; 2],
    /// For each call, the gateway's port on each side.
    pub calls: Vec<[SocketAddr; 2]>,
}

impl Lane {
    pub(super) fn open([first, second]: [IpAddr; 2]) -> anyhow::Result<Self> {
        let sockets = [bind(first)?, bind(second)?];
        let addresses = [sockets[0].local_addr()?, sockets[1].local_addr()?];
        Ok(Self { sockets, addresses, calls: Vec::new() })
    }

    pub(super) fn run(&self, plan: Plan, shared: &Shared) -> anyhow::Result<LaneCounters> {
        let (is_over, received) = (AtomicBool::new(false), AtomicU64::new(0));
        thread::scope(|scope| {
            let (is_over, received) = (&is_over, &received);
            let receivers =
                [0, 1].map(|side| scope.spawn(move || self.receive(side, is_over, received)));
            let (departures, end) = (self.send(plan, shared), Instant::now() + LINGER);
            while departures.as_ref().is_ok_and(|it| received.load(Relaxed) < it.sent)
                && Instant::now() < end
            {
                thread::sleep(Duration::from_millis(5));
            }
            is_over.store(true, Relaxed);
            let [first, second] =
                receivers.map(|it| it.join().map_err(|_| anyhow!("a receiver failed"))?);
            Ok(LaneCounters { departures: departures?, arrivals: [first?, second?] })
        })
    }

    /// Spreads each round of packets evenly over its time. If it falls behind, it still ends on time.
    fn send(&self, plan: Plan, shared: &Shared) -> anyhow::Result<Departures> {
        let (calls, started) = (self.calls.len() as u64, Instant::now());
        let (total, per_second) =
            (plan.packets(self.calls.len()) / 2, (calls * u64::from(plan.rate)) as f64);
        let mut packets = vec![vec![0xd5; plan.size]; BATCH as usize];
        let mut headers = MultiHeaders::<SockaddrStorage>::preallocate(BATCH as usize, None);
        let (mut next, mut sent) = (0, 0);
        while next < total
            && started.elapsed() < plan.duration + LINGER
            && !shared.is_stopped.load(Relaxed)
        {
            let due = ((started.elapsed().as_secs_f64() * per_second) as u64 + 1).min(total);
            let batch = next..due.min(next + BATCH);
            if batch.is_empty() {
                let wait = Duration::from_secs_f64(next as f64 / per_second)
                    .saturating_sub(started.elapsed());
                thread::sleep(wait.min(Duration::from_millis(100)));
                continue;
            }
            for (side, socket) in self.sockets.iter().enumerate() {
                let mut ports = Vec::new();
                for (turn, packet) in batch.clone().zip(&mut packets) {
                    write(packet, (turn % calls) as u32, (turn / calls) as u32, plan.rate);
                    ports.push(Some(SockaddrStorage::from(
                        self.calls[(turn % calls) as usize][side],
                    )));
                }
                let slices: Vec<_> =
                    packets[..ports.len()].iter().map(|it| [IoSlice::new(it)]).collect();
                let count = match sendmmsg(
                    socket.as_raw_fd(),
                    &mut headers,
                    &slices,
                    &ports,
                    [],
                    MsgFlags::empty(),
                ) {
                    Ok(results) => results.count() as u64,
                    Err(Errno::ENOBUFS | Errno::EINTR) => 0,
                    Err(error) => {
                        return Err(error)
                            .context(format!("cannot send from {}", self.addresses[side]));
                    }
                };
                sent += count;
                shared.sent.fetch_add(count, Relaxed);
            }
            next = batch.end;
        }
        let duration = plan.duration.min(started.elapsed());
        Ok(if shared.is_stopped.load(Relaxed) {
            Departures { sent, planned: 2 * next, duration }
        } else {
            Departures { sent, planned: 2 * total, duration: plan.duration }
        })
    }

    fn receive(
        &self,
        side: usize,
        is_over: &AtomicBool,
        count: &AtomicU64,
    ) -> anyhow::Result<Arrivals> {
        let mut arrivals =
            Arrivals { received: 0, out_of_order: 0, overflowed: 0, latencies: Histogram::new(3)? };
        let (mut packet, mut control) = ([0; SHORTEST], nix::cmsg_space!(TimeSpec, u32));
        let mut expected = vec![0; self.calls.len()];
        while !is_over.load(Relaxed) {
            let (socket, mut buffer) =
                (self.sockets[side].as_raw_fd(), [IoSliceMut::new(&mut packet)]);
            let Ok(message) = recvmsg::<SockaddrStorage>(
                socket,
                &mut buffer,
                Some(&mut control),
                MsgFlags::empty(),
            ) else {
                continue;
            };
            let mut arrived = time_of_day();
            for control in message.cmsgs()? {
                match control {
                    ControlMessageOwned::ScmTimestampns(time) => {
                        arrived = Duration::from(time).as_nanos() as u64
                    }
                    ControlMessageOwned::RxqOvfl(dropped) => arrivals.overflowed = dropped.into(),
                    _ => {}
                }
            }
            let (source, length) = (message.address, message.bytes);
            let (call, number, sent) = read(packet);
            let port = self.calls.get(call).map(|ports| SockaddrStorage::from(ports[side]));
            if length < SHORTEST || port.is_none() || source != port {
                continue;
            }
            count.fetch_add(1, Relaxed);
            if number < expected[call] {
                arrivals.out_of_order += 1;
                continue;
            }
            expected[call] = number.saturating_add(1);
            arrivals.received += 1;
            arrivals.latencies.record(arrived.saturating_sub(sent))?;
        }
        Ok(arrivals)
    }
}

fn bind(address: IpAddr) -> anyhow::Result<UdpSocket> {
    ensure!(
        !address.is_unspecified() && !address.is_multicast(),
        "{address} is not one address of this host"
    );
    let socket = UdpSocket::bind((address, 0))
        .with_context(|| format!("this host does not have {address}"))?;
    socket.set_read_timeout(Some(Duration::from_millis(50)))?;
    // Without privilege it gets what net.core.rmem_max allows.
    setsockopt(&socket, sockopt::RcvBufForce, &SOCKET_BUFFER)
        .or_else(|_| setsockopt(&socket, sockopt::RcvBuf, &SOCKET_BUFFER))?;
    setsockopt(&socket, sockopt::ReceiveTimestampns, &true)?;
    setsockopt(&socket, sockopt::RxqOvfl, &1)?;
    Ok(socket)
}

/// Makes `packet` the A-law packet `number` of `call`, whose SSRC that is.
fn write(packet: &mut [u8], call: u32, number: u32, rate: u32) {
    let (timestamp, now) = ((u64::from(number) * 8000 / u64::from(rate)) as u32, time_of_day());
    let words =
        [0x8008_0000 | number & 0xffff, timestamp, call, (now >> 32) as u32, now as u32, number];
    packet[..SHORTEST].copy_from_slice(words.map(u32::to_be_bytes).as_flattened());
}

/// The call, number and time of sending.
fn read(packet: [u8; SHORTEST]) -> (usize, u32, u64) {
    let word = |index: usize| u32::from_be_bytes(packet.as_chunks().0[index]);
    (word(2) as usize, word(5), u64::from(word(3)) << 32 | u64::from(word(4)))
}

fn time_of_day() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos() as u64
}
