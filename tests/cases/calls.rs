//! A call's life: changes, holds, releases, refusals and counts.

use std::{fs, net::SocketAddr, thread};

use anyhow::Result;
use nix::{
    sched::{CpuSet, sched_setaffinity},
    unistd::Pid,
};
use trgw_proto::v1;
use trgw_tests::{
    Gateway, Network, Peer, Side,
    Version::{V4, V6},
    realm, rtp, wait_until,
};

use crate::stage::{Stage, converse};

#[test]
fn the_local_ports_stay_when_the_remote_changes() -> Result<()> {
    let stage = Stage::new("")?;
    let call = stage.call(V4, V6)?.call;
    stage.network.b.shell(&Side::B.assign(3, "eth0"))?;
    for (host, port) in [(2, 5100), (3, 5200)] {
        let remote = SocketAddr::new(Side::B.host(V6, host), port);
        let b = Peer::bind(&stage.network.b, remote)?;
        stage.gateway.redirect(call, Side::B, remote)?;
        converse(stage.party(Side::A, V4), &b, call)?;
        assert_eq!(stage.gateway.stream(call, Side::B)?.local, call.b.to_string());
    }
    assert_eq!(stage.gateway.flow(call, Side::B)?.packets_sent, 2);
    Ok(())
}

#[test]
fn a_remote_on_hold_gets_nothing_until_it_has_an_address() -> Result<()> {
    let stage = Stage::new("")?;
    let path = stage.call(V4, V6)?;
    for (count, hold) in (1..).zip(["0.0.0.0:5000", "[::]:5000", "[2001:db8:b::2]:0"]) {
        stage.gateway.redirect(path.call, Side::B, hold.parse()?)?;
        stage.send(&path.sent(&rtp(0))?)?;
        stage.gateway.expect_dropped("no_destination", count)?;
        stage.gateway.redirect(path.call, Side::B, Side::B.party(V6))?;
        stage.expect_silence(path)?;
    }
    Ok(())
}

#[test]
fn refused_requests_leave_nothing_behind() -> Result<()> {
    let small = |network: &Network| {
        let ims = realm("ims", "ims0", &[Side::B.host(V6, 1)], "20000-20003");
        Gateway::start(&network.gateway, &(Side::A.configuration() + &ims))
    };
    let stage = Stage::with(Network::new()?, small)?;
    let (path, gateway) = (stage.call(V4, V6)?, &stage.gateway);
    let state = || {
        let descriptors = fs::read_dir(format!("/proc/{}/fd", gateway.process.0.id()))?.count();
        let status = gateway.status()?;
        anyhow::Ok((descriptors, status.calls, status.realms))
    };
    let before = state()?;
    for _ in 0..1000 {
        let refusal = gateway.call(V4, V6).unwrap_err().downcast::<tonic::Status>()?;
        assert_eq!(refusal.code(), tonic::Code::ResourceExhausted);
        assert!(refusal.message().contains("realm \"ims\" has no free ports"), "{refusal}");
        stage.converse(path)?;
    }
    assert_eq!(state()?, before);
    stage
        .party(Side::A, V4)
        .send(&rtp(0), SocketAddr::new(path.call.a.ip(), path.call.a.port() + 2))?;
    gateway.expect_dropped("unbound", 1)
}

#[test]
fn packets_from_several_cpus_are_counted_exactly() -> Result<()> {
    let stage = Stage::new("")?;
    let (call, cpus) = (stage.call(V4, V6)?.call, thread::available_parallelism()?.get());
    let (a, before) = (stage.party(Side::A, V4), stage.gateway.statistics()?.packets);
    let send = |sender: usize| {
        let mut only = CpuSet::new();
        only.set(sender % cpus)?;
        sched_setaffinity(Pid::from_raw(0), &only)?;
        (0..125).try_for_each(|sequence| a.send(&rtp(sequence), call.a))
    };
    thread::scope(|scope| {
        [0, 1, 2, 3]
            .map(|sender| scope.spawn(move || send(sender)))
            .into_iter()
            .try_for_each(|sender| sender.join().unwrap())
    })?;
    (0..500).try_for_each(|_| stage.party(Side::B, V6).receive().map(drop))?;
    let (received, sent) = (stage.gateway.flow(call, Side::A)?, stage.gateway.flow(call, Side::B)?);
    assert_eq!(
        [
            received.packets_received,
            sent.packets_sent,
            stage.gateway.statistics()?.packets - before
        ],
        [500; 3]
    );
    assert_eq!([received.octets_received, sent.octets_sent], [500 * 172; 2]);
    Ok(())
}

#[test]
fn a_released_port_discards_rests_and_then_counts_from_zero() -> Result<()> {
    let single = |network: &Network| {
        let peer = realm("peer", "peer0", &[Side::A.host(V4, 1)], "10000-10001");
        Gateway::start(
            &network.gateway,
            &format!("port_rest = \"2s\"\n{peer}{}", Side::B.configuration()),
        )
    };
    let stage = Stage::with(Network::new()?, single)?;
    let (gateway, a, b) = (&stage.gateway, stage.party(Side::A, V4), stage.party(Side::B, V6));
    let first = gateway.call(V4, V6)?;
    converse(a, b, first)?;
    let request = v1::DeleteCallRequest { context: first.context, ..Default::default() };
    gateway.ask(async |client| client.delete_call(request).await)?;
    let refusal = gateway.call(V4, V6).unwrap_err().to_string();
    assert!(refusal.contains("1 pairs are resting"), "{refusal}");
    a.send(&rtp(0), first.a)?;
    gateway.expect_dropped("unbound", 1)?;

    let mut second = None;
    wait_until("the port has rested", || {
        Ok(gateway.call(V4, V6).map(|call| second = Some(call)).is_ok())
    })?;
    let second = second.unwrap();
    assert_eq!((second.a, gateway.flow(second, Side::A)?), (first.a, Default::default()));
    converse(a, b, second)
}
