//! A closed loop of two veth pairs, with a forwarder on one side and the reflector on the other.
//!
//! ```text
//!   reflector    send0 ---> in0     forwarder
//!             receive0 <--- out0
//! ```
//!
//! A veth receives on the CPU that sent, so the frames that one thread puts in stay on its core.

use std::{
    fs,
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr},
    path::Path,
    sync::Arc,
};

use anyhow::{Context, Result, ensure};
use aya::{
    Ebpf,
    maps::{Array, DevMap, MapData},
    programs::{Xdp, XdpMode},
};
use nix::net::if_::if_nametoindex;
use trgw_ring::{
    DESTINATION_OPTIONS, IPV6_PREFIX, PADDING, Plan, Progress, Quirk, SENDER_PORT, flow,
};
use trgw_tests::{Namespace, Tap, Version, packet::Packet, rtp, wait_until};
use trgw_xdp::checksum::Sum;

use super::{cores::Core, traffic::Traffic};
use crate::interrupt;

/// The link address of the router on each side, which is the reflector.
pub const ROUTER: &str = "02:00:00:00:00:01";
/// The one that the reflector sends to.
const FORWARDER: &str = "02:00:00:00:02:00";
const FRAMES: u64 = 64;
/// Ends the loop even if this process is stopped while it puts the frames in.
const SAFETY_LIMIT: u64 = 50_000_000;
/// The first call of the second lane. Its parties lie in a /16 of their own.
pub const SECOND_LANE: u32 = 70_000;

/// The address that ends in `host`.
pub fn address(version: Version, host: u32) -> IpAddr {
    match version {
        Version::V4 => Ipv4Addr::from_bits(host).into(),
        Version::V6 => Ipv6Addr::from_bits(IPV6_PREFIX | u128::from(host)).into(),
    }
}

pub struct Ring {
    pub forwarder: Arc<Namespace>,
    pub traffic: Traffic,
    /// One forwarder can have two loops, on interfaces that end in this number.
    pub lane: u32,
    /// How many passes are timed. Rounds are short, so that all forwarders meet the same drift.
    pub timed: u64,
    reflector: Namespace,
    programs: Vec<Ebpf>,
    plans: Array<MapData, [u8; size_of::<Plan>()]>,
    progress: Array<MapData, [u8; size_of::<Progress>()]>,
    plan: Plan,
    tap: Tap,
}

impl Ring {
    pub fn new(object: &Path, traffic: Traffic, calls: u32) -> Result<Self> {
        Self::in_lane(Namespace::new()?.into(), 0, object, traffic, calls)
    }

    pub fn in_lane(
        forwarder: Arc<Namespace>,
        lane: u32,
        object: &Path,
        traffic: Traffic,
        calls: u32,
    ) -> Result<Self> {
        let (reflector, inlet) = (Namespace::new()?, format!("in{lane}"));
        // A bare redirect would carry the hosts' own IPv6 chatter round too.
        reflector.shell("echo 1 > /proc/sys/net/ipv6/conf/default/disable_ipv6")?;
        forwarder.connect(&inlet, &reflector, "send0")?;
        forwarder.connect(&format!("out{lane}"), &reflector, "receive0")?;
        forwarder.shell(&format!("ip link set {inlet} address {FORWARDER}"))?;
        reflector.shell(&format!("ip link set receive0 address {ROUTER}"))?;
        let mut program = attach(object, "reflect", &reflector, "receive0", "send0")?;
        Ok(Self {
            plans: program.take_map("PLAN").context("no PLAN")?.try_into()?,
            progress: program.take_map("PROGRESS").context("no PROGRESS")?.try_into()?,
            programs: vec![program],
            plan: Plan {
                first_call: lane * SECOND_LANE,
                calls,
                ipv6: (traffic.versions().0 == Version::V6).into(),
                quirk: traffic.quirk(),
                payload_sum: Sum::of(&rtp(0)).fold().into(),
                ..Plan::default()
            },
            tap: Tap::open(&reflector, "send0", Tap::link_address(&forwarder, &inlet)?)?,
            timed: 200_000,
            forwarder,
            traffic,
            lane,
            reflector,
        })
    }

    /// The same with the floor in it: the least that a forwarder can do.
    pub fn bare(object: &Path, traffic: Traffic, calls: u32) -> Result<Self> {
        let mut ring = Self::new(object, traffic, calls)?;
        ring.programs.push(attach(object, "redirect", &ring.forwarder, "in0", "out0")?);
        Ok(ring)
    }

    pub fn calls(&self) -> std::ops::Range<u32> {
        self.plan.first_call..self.plan.first_call + self.plan.calls
    }

    /// Sends a packet of up to a thousand calls, and fails unless each comes out right, from one of
    /// the `sources`, for the party that `destination` gives. Call it before the first round.
    pub fn check(&self, sources: &[IpAddr], destination: impl Fn(u32) -> SocketAddr) -> Result<()> {
        let calls = self.calls().step_by(self.calls().len().div_ceil(1000));
        self.check_ways(sources, calls.map(|call| (self.way_in(call), destination(call))))
    }

    /// The same for any `ways`: a sender and the forwarder's port, and the receiver.
    pub fn check_ways(
        &self,
        sources: &[IpAddr],
        ways: impl IntoIterator<Item = ([SocketAddr; 2], SocketAddr)>,
    ) -> Result<()> {
        let exit = Tap::open(&self.reflector, "receive0", [0; 6])?;
        let offload =
            |state| self.forwarder.shell(&format!("ethtool -K out{} tx {state}", self.lane));
        offload("off")?;
        for (sequence, (way_in, receiver)) in (0..).zip(ways) {
            self.tap.send(&self.packet(way_in, sequence)?)?;
            let came = Packet::read(&exit.receive().with_context(|| format!("{way_in:?}"))?)?;
            let Packet { hop_limit, flow_label, identification, .. } = came;
            let right = Packet {
                class: self.traffic.code_point().unwrap_or(0) << 2,
                dont_fragment: self.traffic != Traffic::DfClear,
                hop_limit,
                flow_label,
                identification,
                ..Packet::udp(came.endpoints()?.0, receiver, &rtp(sequence))?
            };
            ensure!(came == right && sources.contains(&came.source), "{way_in:?} gave {came:?}");
        }
        offload("on").map(drop)
    }

    fn way_in(&self, call: u32) -> [SocketAddr; 2] {
        let (sender, gateway, port) = flow(call);
        [(sender, SENDER_PORT), (gateway, port)]
            .map(|(host, port)| SocketAddr::new(address(self.traffic.versions().0, host), port))
    }

    fn packet(&self, [sender, port]: [SocketAddr; 2], sequence: u16) -> Result<Vec<u8>> {
        let plain = Packet::udp(sender, port, &rtp(sequence))?;
        match self.plan.quirk {
            Quirk::DF_CLEAR => Packet { dont_fragment: false, ..plain },
            Quirk::ZERO_CHECKSUM => plain.with_checksum(0),
            Quirk::OPTIONS => {
                Packet { extensions: vec![(DESTINATION_OPTIONS, PADDING[2..].into())], ..plain }
            }
            _ => plain,
        }
        .bytes()
    }

    /// Runs the loop once, and returns its millions of packets a second.
    pub fn measure(&mut self) -> Result<f64> {
        self.start(Core::Measured)?;
        self.start_clock()?;
        self.finish()
    }

    pub fn start(&mut self, core: Core) -> Result<()> {
        self.schedule(0, self.frames_seen()? + SAFETY_LIMIT)?;
        let seed = self.packet(self.way_in(self.plan.first_call), 0)?;
        core.run(|| (0..FRAMES).try_for_each(|_| self.tap.send(&seed)))
    }

    /// Has it time a stretch, after half as long a one to warm up.
    pub fn start_clock(&mut self) -> Result<()> {
        let start_at = self.frames_seen()? + self.timed / 2;
        self.schedule(start_at, start_at + self.timed)
    }

    pub fn finish(&self) -> Result<f64> {
        // Every frame comes round once more, to be dropped.
        wait_until("the loop has run, with no frame lost", || {
            interrupt::check()?;
            Ok(self.frames_seen()? >= self.plan.stop_at + FRAMES - 1)
        })?;
        let progress = self.progress()?;
        Ok(self.timed as f64 * 1e3 / (progress.stopped - progress.started) as f64)
    }

    pub fn frames_seen(&self) -> Result<u64> {
        Ok(self.progress()?.count)
    }

    /// The bare redirect, if it is in this ring.
    pub fn floor(&self) -> Option<&Xdp> {
        self.programs.get(1)?.program("redirect")?.try_into().ok()
    }

    fn progress(&self) -> Result<Progress> {
        Ok(bytemuck::must_cast(self.progress.get(&0, 0)?))
    }

    fn schedule(&mut self, start_at: u64, stop_at: u64) -> Result<()> {
        self.plan = Plan { start_at, stop_at, ..self.plan };
        Ok(self.plans.set(0, bytemuck::must_cast::<_, [u8; size_of::<Plan>()]>(self.plan), 0)?)
    }
}

/// Attaches the program `name` to `from`, sending to `to`.
fn attach(object: &Path, name: &str, namespace: &Namespace, from: &str, to: &str) -> Result<Ebpf> {
    namespace.enter(|| {
        let mut loaded = Ebpf::load(&fs::read(object)?)?;
        let mut onward: DevMap<_> = loaded.map_mut("ONWARD").context("no ONWARD")?.try_into()?;
        onward.set(0, if_nametoindex(to)?, None, 0)?;
        let program: &mut Xdp = loaded.program_mut(name).context("no such program")?.try_into()?;
        program.load()?;
        program.attach(from, XdpMode::Driver)?;
        Ok(loaded)
    })
}
