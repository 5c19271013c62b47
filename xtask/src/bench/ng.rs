//! A client of the ng protocol, which rtpengine and the gateway both speak.

use std::{cell::Cell, net::SocketAddr, ops::Range, time::Duration};

use anyhow::{Context, Result, ensure};
use trgw_tests::{Namespace, Peer, timeout, wait_until};

pub const NG: &str = "127.0.0.1:2223";
/// How many requests are under way at once, as from a proxy with so many workers.
const WINDOW: usize = 16;

pub struct Client {
    socket: Peer,
    server: SocketAddr,
    cookies: Cell<u64>,
}

/// A string in bencode.
pub fn text(text: &str) -> String {
    format!("{}:{text}", text.len())
}

/// The SDP of a party at `address`, with the `formats` and whatever follows them.
pub fn description(address: SocketAddr, formats: &str) -> String {
    let (kind, port, address) =
        (if address.is_ipv4() { 4 } else { 6 }, address.port(), address.ip());
    let connection = format!("IN IP{kind} {address}");
    format!(
        "v=0\r\no=- 1 1 {connection}\r\ns=-\r\nc={connection}\r\nt=0 0\r\nm=audio {port} RTP/AVP {formats}"
    )
}

/// The offer of A-law for `call`, from the realm `from` into `to`, where it has the IP version of `like`.
pub fn offer(call: u32, party: SocketAddr, [from, to]: [&str; 2], like: SocketAddr) -> String {
    let (family, from, to) = (if like.is_ipv4() { 4 } else { 6 }, text(from), text(to));
    format!(
        "d14:address family3:IP{family}7:command5:offer9:directionl{from}{to}e{}e",
        terms(call, party)
    )
}

pub fn answer(call: u32, party: SocketAddr) -> String {
    format!("d7:command6:answer{}6:to-tag1:be", terms(call, party))
}

pub fn delete(call: u32) -> String {
    format!(
        "d7:call-id{}7:command6:delete12:delete delayi0e8:from-tag1:ae",
        text(&call.to_string())
    )
}

fn terms(call: u32, party: SocketAddr) -> String {
    let sdp = description(
        party,
        "8 101\r\na=rtpmap:8 PCMA/8000\r\na=rtpmap:101 telephone-event/8000\r\na=sendrecv\r\n",
    );
    format!(
        "7:call-id{}5:flagsl13:strict sourcee8:from-tag1:a3:sdp{}",
        text(&call.to_string()),
        text(&sdp)
    )
}

/// The media port in a reply.
pub fn port(reply: &str) -> Result<u16> {
    let port = reply.split_once("m=audio ").and_then(|(_, rest)| rest.split(' ').next());
    Ok(port.with_context(|| format!("there is no media in {reply}"))?.parse()?)
}

impl Client {
    /// Waits until the server in `host` answers.
    pub fn connect(host: &Namespace) -> Result<Self> {
        let socket = Peer::bind(host, "127.0.0.1:0".parse()?)?;
        let client = Self { socket, server: NG.parse()?, cookies: Cell::new(0) };
        client.socket.0.set_read_timeout(Some(Duration::from_millis(200)))?;
        wait_until("ng is answered", || Ok(client.ask("d7:command4:pinge").is_ok()))?;
        client.socket.0.set_read_timeout(Some(timeout()))?;
        Ok(client)
    }

    pub fn ask(&self, command: &str) -> Result<String> {
        let cookie = self.send(command)?;
        loop {
            if let Some(reply) = self.receive(cookie..cookie + 1)? {
                return Ok(reply);
            }
        }
    }

    /// Has all of `commands` carried out, several at a time, and returns the replies in any order.
    pub fn ask_all(&self, commands: &[String]) -> Result<Vec<String>> {
        let (first, mut replies, mut sent) = (self.cookies.get(), Vec::new(), 0);
        while replies.len() < commands.len() {
            while sent < commands.len().min(replies.len() + WINDOW) {
                self.send(&commands[sent])?;
                sent += 1;
            }
            replies.extend(self.receive(first..self.cookies.get())?);
        }
        Ok(replies)
    }

    fn send(&self, command: &str) -> Result<u64> {
        let cookie = self.cookies.replace(self.cookies.get() + 1);
        self.socket.send(format!("{cookie} {command}").as_bytes(), self.server).map(|()| cookie)
    }

    /// The next reply, if it has one of the `cookies`.
    fn receive(&self, cookies: Range<u64>) -> Result<Option<String>> {
        let mut buffer = [0; 16_384];
        let length = self.socket.0.recv(&mut buffer)?;
        let (cookie, reply) =
            str::from_utf8(&buffer[..length])?.split_once(' ').context("no cookie")?;
        ensure!(!reply.contains("6:result5:error"), "the reply is {reply}");
        Ok(cookies.contains(&cookie.parse()?).then(|| reply.into()))
    }
}
