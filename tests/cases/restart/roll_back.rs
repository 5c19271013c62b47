//! Requests that share a commit which fails: the new calls are taken back, and all else stands.

use anyhow::Result;
use nix::sys::signal::Signal;
use trgw_tests::{
    Network, Side,
    Version::{V4, V6},
    wait_until,
};

use super::{contexts, warnings};
use crate::alg::proxy::{A_TO_B, NG, Proxy, sdp, text};

#[test]
fn a_repeat_in_the_same_batch_is_refused_with_its_original() -> Result<()> {
    let network = Network::new()?;
    let (mut gateway, proxy) = (network.start(NG)?, Proxy::new(&network)?);
    proxy.call("kept")?;
    proxy.call("ended")?;
    let process = gateway.process.0.id();
    let limit = |size| network.gateway.shell(&format!("prlimit --pid {process} --fsize={size}:"));

    let description = sdp(Side::A.party(V4), "");
    let offer = proxy.request("offer new a", A_TO_B, &description);
    let delete = proxy.request("delete ended a", "", "");
    let answer = proxy.request("answer new a b", "", &sdp(Side::B.party(V6), ""));
    let batch = [
        (&offer, "message", "cannot be recorded"),
        (&delete, "result", "ok"),
        (&offer, "message", "cannot be recorded"),
        (&answer, "error-reason", "Unknown call-id"),
    ];
    limit("1")?;
    gateway.process.signal(Signal::SIGSTOP)?;
    for (request, ..) in batch {
        proxy.socket.send(request, proxy.server)?;
    }
    gateway.process.signal(Signal::SIGCONT)?;
    let mut replies = Vec::new();
    for (_, key, part) in batch {
        let (reply, _) = proxy.socket.receive()?;
        assert!(text(&reply, key)?.contains(part), "{}", reply.escape_ascii());
        replies.push(reply);
    }
    assert_eq!(contexts(&gateway)?, [1]);

    limit("unlimited")?;
    wait_until("it writes again", || Ok(warnings(&gateway)?.is_empty()))?;
    gateway.restart(&network.gateway)?;
    assert_eq!(contexts(&gateway)?, [1]);
    assert_eq!(proxy.exchange(&delete)?, replies[1]);
    text(&proxy.exchange(&offer)?, "sdp")?;
    assert!(proxy.knows("new")?);
    Ok(())
}
