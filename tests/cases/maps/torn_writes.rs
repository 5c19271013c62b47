//! One CPU floods a port, while another writes its words as fast as it can.

use std::{
    net::SocketAddr,
    sync::atomic::{AtomicBool, Ordering},
    thread,
};

use anyhow::{Result, bail, ensure};
use nix::{
    sched::{CpuSet, sched_getaffinity, sched_setaffinity},
    unistd::Pid,
};
use trgw_tests::{
    Peer, Side,
    Version::{V4, V6},
    packet::Packet,
    party, rtp, wait_until,
};
use trgw_xdp::layout::{Flags, RtpRewrite, Rule};

use super::Port;
use crate::stage::{Stage, converse};

/// How often the packets must have changed between the two outcomes. That shows that the writer ran
/// while they came, however busy the host is.
const CHANGES: usize = 20_000;
const BURST: u64 = 500;
const MOST_PACKETS: u64 = 2_000_000;

#[test]
fn no_packet_sees_half_a_change() -> Result<()> {
    let stage = Stage::new("")?;
    stage.network.b.shell(&Side::B.assign(3, "eth0"))?;
    let remotes = [Side::B.party(V6), SocketAddr::new(Side::B.host(V6, 3), 5300)];
    let other = Peer::bind(&stage.network.b, remotes[1])?;
    // Each remote has a call of its own, which keeps its next hop.
    converse(
        stage.party(Side::A, V4),
        &other,
        stage.gateway.connect([party("peer", Side::A.party(V4)), party("ims", remotes[1])])?,
    )?;
    let path = stage.call(V4, V6)?;
    let port = Port::of(&stage.gateway, path.call)?;
    let first = port.rule();
    stage.gateway.redirect(path.call, Side::B, remotes[1])?;
    let rules = [first, port.rule()];

    let to =
        |remote| anyhow::Ok(Packet { hop_limit: 63, ..Packet::udp(path.call.b, remote, b"")? });
    let outcomes = [to(remotes[0])?, to(remotes[1])?];
    flood(&stage, &path.sent(b"")?, &outcomes, |turn| port.set_rule(rules[turn % 2]))
}

#[test]
fn no_packet_sees_half_an_rtp_rewrite() -> Result<()> {
    let stage = Stage::new("")?;
    let path = stage.call(V4, V6)?;
    let port = Port::of(&stage.gateway, path.call)?;
    let rewrites = [1, 2, 3].map(|number: u16| RtpRewrite {
        received_ssrc: u32::from_be_bytes(*b"trgw"),
        sent_ssrc: number.into(),
        timestamp: number.into(),
        sequence: number,
        ..RtpRewrite::default()
    });
    let rule = port.rule();
    port.cold().rtp_rewrite.write(rewrites[0]);
    port.set_rule(Rule { flags: rule.flags.with(Flags::REWRITES_RTP, true), ..rule });

    let with =
        |n| path.relayed(&[&[0x80, 8, 0, n, 0, 0, 0, n, 0, 0, 0, n], &rtp(0)[12..]].concat());
    // With only two values, each of the two copies would always get the same one.
    let write = |turn: usize| port.cold().rtp_rewrite.write(rewrites[turn % 3]);
    flood(&stage, &path.sent(&rtp(0))?, &[with(1)?, with(2)?, with(3)?], write)
}

/// Sends `packet` again and again while `write` is called in a loop. It fails unless each comes out
/// as one of the `outcomes`, or is counted as contended.
fn flood(
    stage: &Stage,
    packet: &Packet,
    outcomes: &[Packet],
    write: impl Fn(usize) + Sync,
) -> Result<()> {
    let allowed = sched_getaffinity(Pid::from_raw(0))?;
    let mut cpus = (0..CpuSet::count()).filter(|&cpu| allowed.is_set(cpu) == Ok(true));
    let (Some(writing), Some(sending)) = (cpus.next(), cpus.next()) else {
        bail!("this test needs two CPUs");
    };
    let is_done = AtomicBool::new(false);
    thread::scope(|scope| {
        let writer = scope.spawn(|| {
            run_on(writing)?;
            (0..).take_while(|_| !is_done.load(Ordering::Relaxed)).for_each(&write);
            anyhow::Ok(())
        });
        let sender =
            scope.spawn(|| run_on(sending).and_then(|()| send_and_check(stage, packet, outcomes)));
        let checked = sender.join();
        is_done.store(true, Ordering::Relaxed);
        writer.join().unwrap().and(checked.unwrap())
    })
}

/// A veth runs XDP on the CPU that sends.
fn send_and_check(stage: &Stage, packet: &Packet, outcomes: &[Packet]) -> Result<()> {
    let frame = stage.a.frame(&packet.bytes()?);
    let outcomes = outcomes.iter().map(Packet::bytes).collect::<Result<Vec<_>>>()?;
    let (mut sent, mut came, mut torn, mut changes, mut last) = (0, 0, 0, 0, None);
    stage.clear()?;
    while changes < CHANGES {
        ensure!(sent < MOST_PACKETS, "the writer hardly ran: {changes} changes in {sent} packets");
        (0..BURST).try_for_each(|_| stage.a.send_frame(&frame))?;
        sent += BURST;
        wait_until("each packet has come or is counted", || {
            for frame in stage.b.drain()? {
                let outcome = outcomes.iter().position(|outcome| frame.ends_with(outcome));
                came += 1;
                torn += u64::from(outcome.is_none());
                changes += usize::from(outcome != last);
                last = outcome;
            }
            Ok(came == sent || came + stage.gateway.dropped("contended")? == sent)
        })?;
    }
    println!("{sent} packets sent, {} contended", sent - came);
    ensure!(torn == 0, "{torn} of {came} packets were torn");
    Ok(())
}

fn run_on(cpu: usize) -> Result<()> {
    let mut only = CpuSet::new();
    only.set(cpu)?;
    Ok(sched_setaffinity(Pid::from_raw(0), &only)?)
}
