//! A closed loop of two veth pairs, with a forwarder on one side and the reflector on the other.
//!
//! ```text
//!   reflector    send0 ---> in0     forwarder
//!             receive0 <--- out0
//! ```
//!
//! A veth receives on the CPU that sent, so the frames that one thread puts in stay on its core.

use std::{fs, net::SocketAddr, path::Path};

use anyhow::{Context, Result};
use aya::{
    Ebpf,
    maps::{Array, DevMap, MapData},
    programs::{Xdp, XdpMode},
};
use nix::{
    net::if_::if_nametoindex,
    sched::{CpuSet, sched_getaffinity, sched_setaffinity},
    unistd::Pid,
};
use trgw_ring::{Plan, Progress, SENDER_PORT, flow};
use trgw_tests::{Namespace, Tap, Version, packet::Packet, rtp, wait_until};
use trgw_xdp::checksum::Sum;

use super::{Traffic, calls::address};
use crate::interrupt;

const FRAMES: u64 = 64;
/// Passes before the clock starts, and while it runs. Rounds are short, so that both forwarders
/// meet the same drift.
const WARM_UP: u64 = 100_000;
const TIMED: u64 = 200_000;
/// Ends the loop even if this process is stopped while it puts the frames in.
const SAFETY_LIMIT: u64 = 50_000_000;

pub struct Ring {
    pub forwarder: Namespace,
    _reflector: Namespace,
    programs: Vec<Ebpf>,
    plans: Array<MapData, [u8; size_of::<Plan>()]>,
    progress: Array<MapData, [u8; size_of::<Progress>()]>,
    plan: Plan,
    tap: Tap,
    seed: Vec<u8>,
}

impl Ring {
    pub fn new(object: &Path, traffic: Traffic, calls: u32) -> Result<Self> {
        let (forwarder, reflector) = (Namespace::new()?, Namespace::new()?);
        // A bare redirect would carry the hosts' own IPv6 chatter round too.
        reflector.shell("echo 1 > /proc/sys/net/ipv6/conf/default/disable_ipv6")?;
        forwarder.connect("in0", &reflector, "send0")?;
        forwarder.connect("out0", &reflector, "receive0")?;
        let mut program = attach(object, "reflect", &reflector, "receive0", "send0")?;

        let (version, payload) = (traffic.versions().0, rtp(0));
        let (sender, gateway, port) = flow(0);
        let endpoint = |host, port| SocketAddr::new(address(version, host), port);
        Ok(Self {
            plans: program.take_map("PLAN").context("no PLAN")?.try_into()?,
            progress: program.take_map("PROGRESS").context("no PROGRESS")?.try_into()?,
            programs: vec![program],
            plan: Plan {
                calls,
                ipv6: (version == Version::V6).into(),
                may_fragment: (traffic == Traffic::FourToSixDfClear).into(),
                payload_sum: Sum::of(&payload).fold().into(),
                ..Plan::default()
            },
            tap: Tap::open(&reflector, "send0", Tap::link_address(&forwarder, "in0")?)?,
            seed: Packet::udp(endpoint(sender, SENDER_PORT), endpoint(gateway, port), &payload)?
                .bytes()?,
            forwarder,
            _reflector: reflector,
        })
    }

    pub fn insert_bare_redirect(&mut self, object: &Path) -> Result<()> {
        self.programs.push(attach(object, "redirect", &self.forwarder, "in0", "out0")?);
        Ok(())
    }

    /// Runs the loop once, and returns its packets per second.
    pub fn measure(&mut self) -> Result<f64> {
        self.schedule(0, self.frames_seen()? + SAFETY_LIMIT)?;
        on_last_core(|| (0..FRAMES).try_for_each(|_| self.tap.send(&self.seed)))?;
        let start_at = self.frames_seen()? + WARM_UP;
        self.schedule(start_at, start_at + TIMED)?;

        // Every frame comes round once more, to be dropped.
        wait_until("the loop has run, with no frame lost", || {
            interrupt::check()?;
            Ok(self.frames_seen()? >= start_at + TIMED + FRAMES - 1)
        })?;
        let progress = self.progress()?;
        Ok(TIMED as f64 * 1e9 / (progress.stopped - progress.started) as f64)
    }

    pub fn frames_seen(&self) -> Result<u64> {
        Ok(self.progress()?.count)
    }

    fn progress(&self) -> Result<Progress> {
        Ok(bytemuck::must_cast(self.progress.get(&0, 0)?))
    }

    fn schedule(&mut self, start_at: u64, stop_at: u64) -> Result<()> {
        let plan: [u8; size_of::<Plan>()] =
            bytemuck::must_cast(Plan { start_at, stop_at, ..self.plan });
        Ok(self.plans.set(0, plan, 0)?)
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

fn on_last_core(work: impl FnOnce() -> Result<()>) -> Result<()> {
    let (this_thread, mut only) = (Pid::from_raw(0), CpuSet::new());
    let allowed = sched_getaffinity(this_thread)?;
    only.set((0..CpuSet::count()).rfind(|&core| allowed.is_set(core) == Ok(true)).unwrap_or(0))?;
    sched_setaffinity(this_thread, &only)?;
    let outcome = work();
    sched_setaffinity(this_thread, &allowed)?;
    outcome
}
