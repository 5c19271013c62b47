//! Sessions, and what came of their requests, across a kill of the daemon and a reload.

use anyhow::Result;
use trgw_tests::{
    Network, Peer,
    Side::{A, B},
    Version::{V4, V6},
    wait_until,
};

use super::proxy::{A_TO_B, NG, Proxy, free_ports, ports, sdp, target, text};
use crate::stage::converse;

#[test]
fn a_session_goes_on_after_a_kill_at_each_of_its_steps() -> Result<()> {
    let network = Network::new()?;
    let (mut gateway, proxy) = (network.start(NG)?, Proxy::new(&network)?);
    let (a, b, free) = (network.party(A, V4)?, network.party(B, V6)?, free_ports(&gateway)?);
    let moved = Peer::bind(&network.b, "[2001:db8:b::2]:5500".parse()?)?;
    let mut step = |words, flags, party: &Peer| {
        let request = proxy.request(words, flags, &sdp(party.0.local_addr()?, ""));
        let reply = proxy.exchange(&request)?;
        gateway.restart(&network.gateway)?;
        assert_eq!(proxy.exchange(&request)?, reply, "{words}");
        anyhow::Ok((request, reply))
    };
    let port = |(_, reply): &(_, Vec<u8>)| target(&text(reply, "sdp")?);

    let offer = step("offer one a", A_TO_B, &a)?;
    let answer = step("answer one a b", "", &b)?;
    let call = ports(port(&answer)?, port(&offer)?);
    converse(&a, &b, call)?;

    assert_eq!(port(&step("offer one b a", "", &moved)?)?, call.a);
    assert_eq!(port(&step("answer one b a", "", &a)?)?, call.b);
    // Run again, the first answer would send the media back to where B was.
    assert_eq!(proxy.exchange(&answer.0)?, answer.1);
    converse(&a, &moved, call)?;

    step("offer one b a", "", &b)?;
    assert!(text(&step("delete one b", "", &b)?.1, "warning")?.contains("taken back"));
    converse(&a, &moved, call)?;

    step("delete one a", "", &a)?;
    assert_eq!(proxy.exchange(&offer.0)?, offer.1);
    assert!(!proxy.knows("one")?);
    assert_eq!((gateway.status()?.calls, free_ports(&gateway)?), (0, free));
    Ok(())
}

#[test]
fn an_offer_that_cannot_be_recorded_is_refused_and_other_requests_take_effect() -> Result<()> {
    let network = Network::new()?;
    let (gateway, proxy) = (network.start(NG)?, Proxy::new(&network)?);
    let (a, b, free) = (network.party(A, V4)?, network.party(B, V6)?, free_ports(&gateway)?);
    let call = proxy.call("live")?;
    let limit = |size| {
        network.gateway.shell(&format!("prlimit --pid {} --fsize={size}:", gateway.process.0.id()))
    };
    limit("1")?;
    let offer = sdp(A.party(V4), "");
    let refusal = proxy.ask("offer new a", A_TO_B, &offer)?;
    assert_eq!(text(&refusal, "error-reason")?, "Parallel session limit reached");
    assert!(!proxy.knows("new")?);
    assert_eq!(proxy.pass("offer live a b", "", &offer)?, call.b);
    converse(&a, &b, call)?;
    proxy.ask("delete live b", "", "")?;
    assert_eq!((gateway.status()?.calls, free_ports(&gateway)?), (0, free));

    limit("unlimited")?;
    wait_until("calls are taken again", || Ok(proxy.call("new").is_ok()))
}

#[test]
fn a_reload_keeps_the_sessions_and_changes_their_timeouts() -> Result<()> {
    let network = Network::new()?;
    let (gateway, proxy) = (network.start(NG)?, Proxy::new(&network)?);
    let call = proxy.call("one")?;
    let realms = B.configuration() + &A.configuration();
    gateway.reload(&format!("{NG}[alg]\nhold_timeout = \"100ms\"\n{realms}"))?;
    assert_eq!(proxy.pass("offer one a b", "", &sdp(A.party(V4), "a=inactive\r\n"))?, call.b);
    wait_until("the held call has ended", || Ok(!proxy.knows("one")?))
}

#[test]
fn a_restored_call_still_times_out_and_one_deleted_over_grpc_stays_gone() -> Result<()> {
    let network = Network::new()?;
    let mut gateway = network.start(&format!("{NG}[alg]\ntimeout = \"2s\""))?;
    let proxy = Proxy::new(&network)?;
    proxy.pass("offer deleted a", A_TO_B, &sdp(A.party(V4), ""))?;
    gateway.cli("call delete 1")?;
    proxy.call("silent")?;
    gateway.restart(&network.gateway)?;
    assert!(!proxy.knows("deleted")?);
    wait_until("the silent call has ended", || Ok(gateway.status()?.calls == 0))?;
    assert!(!proxy.knows("silent")?);
    Ok(())
}
