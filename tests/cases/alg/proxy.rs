//! A stand-in for a SIP proxy, which speaks ng.

use std::{cell::Cell, net::SocketAddr};

use anyhow::{Context, Result, ensure};
use trgw_alg::ng::bencode::Value;
use trgw_tests::{Call, Gateway, Network, Peer, Side, Version};

pub const NG: &str = "[ng]\nlisten = \"127.0.0.1:2223\"\n";
pub const A_TO_B: &str = "direction=peer direction=ims address-family=IP6";

pub struct Proxy {
    pub socket: Peer,
    pub server: SocketAddr,
    cookies: Cell<u32>,
}

/// An audio description, with `more` lines.
pub fn sdp(address: SocketAddr, more: &str) -> String {
    let (ip, port, version) = (address.ip(), address.port(), if address.is_ipv4() { 4 } else { 6 });
    format!(
        "v=0\r\no=- 1 1 IN IP{version} {ip}\r\ns=-\r\nc=IN IP{version} {ip}\r\nt=0 0\r\n\
         m=audio {port} RTP/AVP 8\r\n{more}"
    )
}

/// Where `sdp` wants its first medium.
pub fn target(sdp: &str) -> Result<SocketAddr> {
    let field = |start, place| {
        let line = sdp.lines().find(|line| line.starts_with(start));
        line.and_then(|line| line.split(' ').nth(place)).with_context(|| sdp.to_owned())
    };
    Ok(SocketAddr::new(field("c=", 2)?.parse()?, field("m=", 1)?.parse()?))
}

/// The string under `key` in a reply.
pub fn text(reply: &[u8], key: &str) -> Result<String> {
    let body = reply.splitn(2, |&byte| byte == b' ').nth(1).context("no cookie")?;
    let found = Value::read(body)?.get(key).and_then(Value::text);
    Ok(found.with_context(|| format!("no {key} in {}", reply.escape_ascii()))?.into())
}

/// The port pairs that no call has.
pub fn free_ports(gateway: &Gateway) -> Result<Vec<u32>> {
    Ok(gateway.status()?.realms.iter().map(|realm| realm.free_port_pairs).collect())
}

impl Proxy {
    pub fn new(network: &Network) -> Result<Self> {
        Ok(Self::with(
            Peer::bind(&network.gateway, "127.0.0.1:0".parse()?)?,
            "127.0.0.1:2223".parse()?,
        ))
    }

    pub fn with(socket: Peer, server: SocketAddr) -> Self {
        Self { socket, server, cookies: Cell::new(0) }
    }

    /// A request with a new cookie. `words` are the command, the call ID, the tags, and flags.
    pub fn request(&self, words: &str, flags: &str, sdp: &str) -> Vec<u8> {
        let names = ["command", "call-id", "from-tag", "to-tag"].into_iter();
        let flags = Value::List(flags.split_whitespace().map(Value::from).collect());
        let entries = names.zip(words.split(' ').map(Value::from));
        let mut request =
            format!("0_1_{} ", self.cookies.replace(self.cookies.get() + 1)).into_bytes();
        Value::dictionary(entries.chain([("flags", flags), ("sdp", sdp.into())]))
            .write(&mut request);
        request
    }

    pub fn exchange(&self, request: &[u8]) -> Result<Vec<u8>> {
        self.socket.send(request, self.server)?;
        let (reply, _) = self.socket.receive()?;
        let cookie =
            |message: &[u8]| message.split(|&byte| byte == b' ').next().map(<[u8]>::to_vec);
        ensure!(cookie(&reply) == cookie(request), "{}", reply.escape_ascii());
        Ok(reply)
    }

    pub fn ask(&self, words: &str, flags: &str, sdp: &str) -> Result<Vec<u8>> {
        self.exchange(&self.request(words, flags, sdp))
    }

    /// Passes a description, and returns the gateway's port in it.
    pub fn pass(&self, words: &str, flags: &str, sdp: &str) -> Result<SocketAddr> {
        target(&text(&self.ask(words, flags, sdp)?, "sdp")?)
    }

    /// Sets up the call `id` from A in IPv4 to B in IPv6, with the tags `a` and `b`.
    pub fn call(&self, id: &str) -> Result<Call> {
        let b =
            self.pass(&format!("offer {id} a"), A_TO_B, &sdp(Side::A.party(Version::V4), ""))?;
        let a = self.pass(&format!("answer {id} a b"), "", &sdp(Side::B.party(Version::V6), ""))?;
        Ok(ports(a, b))
    }

    pub fn knows(&self, id: &str) -> Result<bool> {
        Ok(text(&self.ask(&format!("query {id}"), "", "")?, "result")? == "ok")
    }
}

/// The first call of a gateway, with these ports.
pub fn ports(a: SocketAddr, b: SocketAddr) -> Call {
    Call { context: 1, terminations: [1, 2], a, b }
}
