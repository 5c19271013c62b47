//! An earlier release never misreads what this one has saved: it has the calls, or says why not.

use anyhow::Result;
use nix::sys::signal::Signal;
use trgw_tests::{
    Gateway, Home, Network, Side,
    Version::{V4, V6},
    wait_until,
};

use super::released;
use crate::restart::{contexts, pair::Site, warnings};

const REFUSAL: &str = "from a newer release of trgw";

#[test]
#[ignore = "needs an earlier release"]
fn the_store_is_read_whole_or_refused() -> Result<()> {
    let first = Network::new()?;
    let mut gateway = first.start("")?;
    let call = gateway.call(V4, V6)?;
    gateway.process.end(Signal::SIGKILL)?;
    // It gets the store alone, so that it cannot be the pinned maps that it refuses.
    let (network, home) = (Network::new()?, Home::new()?);
    std::os::unix::fs::symlink(gateway.home.path("state"), home.path("state"))?;
    home.configure(&(Side::A.configuration() + &Side::B.configuration()))?;
    match Gateway::start_in(home, network.gateway.command(released("trgw")?)) {
        Ok(old) => assert_eq!(contexts(&old)?, [call.context]),
        Err(error) => assert!(error.to_string().contains(REFUSAL), "{error}"),
    }
    Ok(())
}

#[test]
#[ignore = "needs an earlier release"]
fn an_old_standby_follows_or_warns_that_it_cannot() -> Result<()> {
    let site = Site::new()?;
    let new = site.join(1)?;
    new.change_addresses("add")?;
    new.await_role(true)?;
    let call = new.gateway.call(V4, V6)?;
    wait_until("Redis has the call", || Ok(!new.replication()?.position.is_empty()))?;
    let old = site.join_with(2, &released("trgw")?, "")?;
    wait_until("it follows or refuses", || {
        Ok(warnings(&old.gateway)?.contains(REFUSAL) || old.replication()?.fault.is_empty())
    })?;
    if warnings(&old.gateway)?.contains(REFUSAL) {
        return Ok(());
    }
    site.await_copy(&new, &old)?;
    new.change_addresses("del")?;
    old.change_addresses("add")?;
    old.await_role(true)?;
    assert_eq!(contexts(&old.gateway)?, [call.context]);
    Ok(())
}
