//! A client for each front end, and calls that are made, changed and ended through them.

use std::net::SocketAddr;

use anyhow::{Context, Result, ensure};
use trgw_proto::v1;
use trgw_tests::{
    Call, Gateway, Namespace, Peer,
    Side::{self, A, B},
    party,
};

use crate::{
    alg::proxy::{A_TO_B, NG, Proxy, sdp, text},
    h248::{
        controller::{Answer, Controller, PRIMARY},
        scene::{add, descriptions, name, table},
    },
    restart::calls,
};

/// The tables that turn H.248 and ng on.
pub fn front_ends() -> String {
    format!("{NG}{}", table(""))
}

/// The front end that makes a call, with what it needs to know of the call later.
#[derive(Clone, Debug)]
pub enum Owner {
    Grpc,
    /// `media` is the `m=` line of side B, with `%` for the port.
    H248 {
        media: &'static str,
    },
    Ng {
        call_id: String,
    },
}

/// The addresses of a call's parties, as they are signalled.
#[derive(Clone, Copy)]
pub struct Remotes {
    pub a: SocketAddr,
    pub b: SocketAddr,
}

/// A request over each front end that would make a call if it ran again, and its first answer.
pub struct Answered {
    grpc: (v1::CreateCallRequest, v1::CreateCallResponse),
    h248: (String, Answer),
    ng: (Vec<u8>, Vec<u8>),
}

pub struct Clients {
    pub controller: Controller,
    proxy: Proxy,
}

impl Clients {
    /// Opens them on the loopback of the gateway's `host`.
    pub fn on(host: &Namespace) -> Result<Self> {
        let socket = Peer::bind(host, "127.0.0.1:2224".parse()?)?;
        let proxy = Proxy::with(socket, "127.0.0.1:2223".parse()?);
        Ok(Self { controller: Controller::bind(host, PRIMARY)?, proxy })
    }

    /// Takes them to another `host`, where they keep their addresses and their numbering.
    pub fn move_to(&mut self, host: &Namespace) -> Result<()> {
        self.proxy.socket = Peer::bind(host, self.proxy.socket.0.local_addr()?)?;
        self.controller.rebind(host, PRIMARY)
    }

    pub fn make(&mut self, gateway: &Gateway, owner: &Owner, remotes: Remotes) -> Result<Call> {
        let Remotes { a, b } = remotes;
        match owner {
            Owner::Grpc => return gateway.connect([party("peer", a), party("ims", b)]),
            Owner::H248 { media } => {
                let (a, b) = (add(A, a), descriptions(b, media));
                self.controller
                    .order(&format!("C=${{{a},A=ip/1/ims/${{M{{O{{MO=SR}},{b}}}}}}}"))?;
            }
            Owner::Ng { call_id } => {
                self.proxy.pass(&format!("offer {call_id} a"), A_TO_B, &sdp(a, ""))?;
                self.proxy.pass(&format!("answer {call_id} a b"), "", &sdp(b, ""))?;
            }
        }
        newest(gateway)
    }

    /// Modifies a termination over H.248.
    pub fn modify(&mut self, call: Call, side: Side, descriptors: &str) -> Result<()> {
        let (context, name) = (call.context, name(call, side));
        self.controller.order(&format!("C={context}{{MF={name}{{{descriptors}}}}}")).map(drop)
    }

    /// Tells the gateway that party B has moved.
    pub fn move_b(
        &mut self,
        gateway: &Gateway,
        owner: &Owner,
        call: Call,
        remotes: Remotes,
    ) -> Result<()> {
        let Remotes { a, b } = remotes;
        match owner {
            Owner::Grpc => gateway.redirect(call, B, b),
            Owner::H248 { media } => {
                self.modify(call, B, &format!("M{{{}}}", descriptions(b, media)))
            }
            Owner::Ng { call_id } => {
                let offered = self.proxy.pass(&format!("offer {call_id} b a"), "", &sdp(b, ""))?;
                let answered =
                    self.proxy.pass(&format!("answer {call_id} b a"), "", &sdp(a, ""))?;
                ensure!([offered, answered] == [call.a, call.b], "the ports have changed");
                Ok(())
            }
        }
    }

    pub fn end(&mut self, gateway: &Gateway, owner: &Owner, call: Call) -> Result<()> {
        let context = call.context;
        match owner {
            Owner::Grpc => {
                let request = v1::DeleteCallRequest { context, ..Default::default() };
                gateway.ask(async |client| client.delete_call(request).await)?;
            }
            Owner::H248 { .. } => {
                self.controller.order(&format!("C={context}{{S=*}}"))?;
            }
            Owner::Ng { call_id } => {
                let reply = self.proxy.ask(&format!("delete {call_id} a"), "", "")?;
                ensure!(text(&reply, "result")? == "ok" && !self.proxy.knows(call_id)?);
            }
        }
        ensure!(
            calls(gateway)?.iter().all(|it| it.context != context),
            "{owner:?}: it is still up"
        );
        Ok(())
    }

    /// Makes a call over each front end and ends it, so that only the saved answers are left.
    pub fn leave_answers(&mut self, gateway: &Gateway, remotes: Remotes) -> Result<Answered> {
        let Remotes { a, b } = remotes;
        let create = v1::CreateCallRequest {
            request_id: "repeated".into(),
            terminations: vec![party("peer", a), party("ims", b)],
            ..Default::default()
        };
        let created = gateway.ask(async |client| client.create_call(create.clone()).await)?;
        self.end(gateway, &Owner::Grpc, newest(gateway)?)?;

        let adds = format!("!/2 <mgc> T=9000{{C=${{{},{}}}}}", add(A, a), add(B, b));
        let added = self.controller.exchange(&adds)?.accepted()?;
        self.end(gateway, &Owner::H248 { media: "" }, newest(gateway)?)?;

        let offer = self.proxy.request("offer repeated a", A_TO_B, &sdp(a, ""));
        let offered = self.proxy.exchange(&offer)?;
        self.end(gateway, &Owner::Ng { call_id: "repeated".into() }, newest(gateway)?)?;
        Ok(Answered { grpc: (create, created), h248: (adds, added), ng: (offer, offered) })
    }

    /// Repeats those requests, and fails unless each gets its first answer and makes no call.
    pub fn repeat(&mut self, gateway: &Gateway, answered: &Answered) -> Result<()> {
        let Answered { grpc: (create, created), h248: (adds, added), ng: (offer, offered) } =
            answered;
        let before = gateway.status()?.calls;
        assert_eq!(gateway.ask(async |client| client.create_call(create.clone()).await)?, *created);
        assert_eq!(self.controller.exchange(adds)?.0, added.0);
        assert_eq!(self.proxy.exchange(offer)?, *offered);
        assert_eq!(gateway.status()?.calls, before);
        Ok(())
    }
}

/// The call that was made last.
fn newest(gateway: &Gateway) -> Result<Call> {
    let call = calls(gateway)?.pop().context("there is no call")?;
    let in_realm = |side: Side| call.terminations.iter().find(|it| it.realm == side.realm());
    let (a, b) = in_realm(A).zip(in_realm(B)).context("the call lacks a side")?;
    Ok(Call {
        context: call.context,
        terminations: [a.id, b.id],
        a: a.streams[0].local.parse()?,
        b: b.streams[0].local.parse()?,
    })
}
