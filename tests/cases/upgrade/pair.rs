//! A pair is upgraded, the standby first.

use anyhow::Result;
use trgw_tests::{
    Side::{A, B},
    Version::{V4, V6},
    binary, wait_until,
};

use super::{
    calls::{BURST, Calls, Setting},
    clients::{Clients, Owner, Remotes, front_ends},
    released,
};
use crate::restart::{
    contexts, covers,
    pair::{Member, Site},
    warnings,
};

fn setting<'a>(site: &'a Site, member: &'a Member, clients: &'a mut Clients) -> Setting<'a> {
    Setting { gateway: &member.gateway, clients, a: &site.hosts[0], b: &site.hosts[1] }
}

#[test]
#[ignore = "needs an earlier release"]
fn a_new_standby_follows_the_old_active_and_takes_over() -> Result<()> {
    let (site, remotes) = (Site::new()?, Remotes { a: A.party(V4), b: B.party(V6) });
    let mut old = site.join_with(1, &released("trgw")?, &front_ends())?;
    let mut clients = Clients::on(&old.namespace)?;
    // A gateway announces the realm of its second address, if it has registered by then.
    clients.controller.overlooks = Some("917 Capabilities Change");
    old.change_addresses("add")?;
    old.await_role(true)?;
    clients.controller.expect("SC=ROOT")?;
    let probe = old.gateway.call(V4, V6)?;
    site.await_media(&[probe])?;

    // The standby gets the early calls as a copy, and the rest as changes.
    let early = Calls::make(&mut setting(&site, &old, &mut clients), "early")?;
    let owner = Owner::Ng { call_id: "deleted".into() };
    let deleted = clients.make(&old.gateway, &owner, remotes)?;
    let new = site.join_with(2, &binary()?, &front_ends())?;
    site.await_copy(&old, &new)?;
    let late = Calls::make(&mut setting(&site, &old, &mut clients), "late")?;
    clients.end(&old.gateway, &owner, deleted)?;
    let mut described = Vec::new();
    for calls in [&early, &late] {
        described.push(setting(&site, &old, &mut clients).describe(calls)?);
    }
    let answered = clients.leave_answers(&old.gateway, remotes)?;
    let live = contexts(&old.gateway)?;
    site.await_copy(&old, &new)?;

    old.gateway.kill()?;
    old.namespace.shell("ip link set eth0 down; ip link set eth1 down")?;
    clients.move_to(&new.namespace)?;
    new.change_addresses("add")?;
    new.await_role(true)?;
    clients.controller.expect("902 Warm Boot")?;
    clients.repeat(&new.gateway, &answered)?;
    assert_eq!(contexts(&new.gateway)?, live);
    wait_until("it has no warning", || Ok(warnings(&new.gateway)?.is_empty()))?;
    for (calls, described) in [&early, &late].into_iter().zip(described) {
        let found = setting(&site, &new, &mut clients).describe(calls)?;
        assert!(covers(&found, &described), "{described:#}\nhas become\n{found:#}");
    }

    site.hosts.iter().try_for_each(|host| host.shell("ip neighbour flush all").map(drop))?;
    site.await_media(&[probe])?;
    let mut setting = setting(&site, &new, &mut clients);
    for mut calls in [early, late] {
        // Counters and policers are not replicated, so they start afresh.
        calls.expect_latch(&setting, 1)?;
        calls.expect_policing(&new.gateway, BURST)?;
        calls.expect_in_xdp(&new.gateway)?;
        calls.expect_transcoding()?;
        calls.change_and_end(&mut setting)?;
    }
    assert_eq!(contexts(&new.gateway)?, [probe.context]);
    assert!(new.gateway.call(V4, V6)?.context > deleted.context);
    Ok(())
}
