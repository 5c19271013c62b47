//! A controller that a test speaks through, in compact text.

use std::{
    collections::{HashSet, VecDeque},
    io::{Read, Write},
    net::{SocketAddr, TcpStream},
};

use anyhow::{Context, Result, ensure};
use trgw_h248::{
    ActionReply, CommandReply, Encoding, Message, Reply, Transaction, TransactionId, tpkt,
};
use trgw_tests::{Namespace, Peer, timeout};

pub const GATEWAY: &str = "127.0.0.1:2944";
pub const PRIMARY: &str = "127.0.0.1:2945";

pub enum Wire {
    Udp(Peer),
    Tcp(TcpStream),
    Sctp(TcpStream),
}

impl Wire {
    fn send(&mut self, message: &[u8]) -> Result<()> {
        match self {
            Self::Udp(socket) => socket.send(message, GATEWAY.parse()?),
            // In two pieces, as a stream may deliver it.
            Self::Tcp(stream) => {
                let frame = tpkt::encode(message)?;
                stream.write_all(&frame[..3])?;
                Ok(stream.write_all(&frame[3..])?)
            }
            Self::Sctp(association) => Ok(association.write_all(message)?),
        }
    }

    fn receive(&mut self) -> Result<Vec<u8>> {
        let mut buffer = vec![0; 1 << 16];
        let length = match self {
            Self::Udp(socket) => return Ok(socket.receive()?.0),
            Self::Tcp(stream) => {
                stream.read_exact(&mut buffer[..4])?;
                let length = usize::from(u16::from_be_bytes([buffer[2], buffer[3]])) - 4;
                stream.read_exact(&mut buffer[..length]).map(|()| length)?
            }
            Self::Sctp(association) => association.read(&mut buffer)?,
        };
        Ok(buffer[..length].into())
    }
}

pub struct Controller {
    wire: Wire,
    transactions: u32,
    /// The gateway's requests that have been answered, and that the test has yet to take.
    reports: VecDeque<String>,
    answered: HashSet<TransactionId>,
    /// A request that has this is answered, and not kept for the test.
    pub overlooks: Option<&'static str>,
}

impl Controller {
    pub fn on(wire: Wire) -> Result<Self> {
        if let Wire::Tcp(stream) | Wire::Sctp(stream) = &wire {
            stream.set_read_timeout(Some(timeout()))?;
        }
        let (reports, answered) = Default::default();
        Ok(Self { wire, transactions: 0, reports, answered, overlooks: None })
    }

    pub fn bind(namespace: &Namespace, address: &str) -> Result<Self> {
        Self::on(Wire::Udp(Peer::bind(namespace, address.parse()?)?))
    }

    /// Moves it to another host, from where its transactions are numbered on.
    pub fn rebind(&mut self, namespace: &Namespace, address: &str) -> Result<()> {
        let Self { transactions, overlooks, .. } = *self;
        *self = Self { transactions, overlooks, ..Self::bind(namespace, address)? };
        Ok(())
    }

    pub fn send(&mut self, message: &str) -> Result<()> {
        self.wire.send(message.as_bytes())
    }

    /// Sends a whole message, and returns the next reply.
    pub fn exchange(&mut self, message: &str) -> Result<Answer> {
        self.send(message)?;
        loop {
            if let Some(reply) = self.receive()? {
                return Ok(Answer(reply));
            }
        }
    }

    /// Sends `actions` as a transaction.
    pub fn ask(&mut self, actions: &str) -> Result<Answer> {
        self.transactions += 1;
        self.exchange(&format!("!/2 <mgc> T={}{{{actions}}}", self.transactions))
    }

    /// The same, and fails if the reply has an error.
    pub fn order(&mut self, actions: &str) -> Result<Answer> {
        self.ask(actions)?.accepted().with_context(|| actions.to_owned())
    }

    /// Answers the gateway's next request, and fails unless that has `part`.
    pub fn expect(&mut self, part: &str) -> Result<String> {
        while self.reports.is_empty() {
            self.receive().with_context(|| format!("no request with {part} came"))?;
        }
        let report = self.reports.pop_front().unwrap();
        ensure!(report.contains(part), "expected {part}, and got {report}");
        Ok(report)
    }

    /// Discards the datagrams that have come and not been read.
    pub fn lose_messages(&self) -> Result<()> {
        let Wire::Udp(socket) = &self.wire else { anyhow::bail!("only UDP loses messages") };
        socket.drain().map(drop)
    }

    /// Whether the gateway has sent a request that the test has not taken.
    pub fn has_report(&mut self) -> Result<bool> {
        self.order("C=-{AV=ROOT{AT{}}}")?;
        Ok(!self.reports.is_empty())
    }

    fn receive(&mut self) -> Result<Option<Reply>> {
        let message = Message::decode(&self.wire.receive()?)?;
        let mut received = None;
        for transaction in message.transactions() {
            match transaction {
                Transaction::Reply(reply) => received = Some(reply.clone()),
                Transaction::Request(request) => {
                    let (action, command) = (&request.actions[0], &request.actions[0].commands[0]);
                    let done = CommandReply::new(command.verb, command.terminations[0].clone());
                    let reply = Reply::new(
                        request.id,
                        Ok(vec![ActionReply::new(action.context, vec![done])]),
                    );
                    let answer = Message::new(
                        message.version,
                        "<mgc>".parse()?,
                        vec![Transaction::Reply(reply)],
                    );
                    self.wire.send(&answer.encode(Encoding::Compact)?)?;
                    let report = String::from_utf8(message.encode(Encoding::Compact)?)?;
                    let is_overlooked = self.overlooks.is_some_and(|part| report.contains(part));
                    if self.answered.insert(request.id) && !is_overlooked {
                        self.reports.push_back(report);
                    }
                }
                _ => {}
            }
        }
        Ok(received)
    }
}

/// The gateway's reply.
#[derive(Debug)]
pub struct Answer(pub Reply);

impl Answer {
    pub fn accepted(self) -> Result<Self> {
        self.0.error().cloned().map_or(Ok(self), |error| Err(error.into()))
    }

    /// The code and text of its error, if it has one.
    pub fn refusal(&self) -> String {
        self.0.error().map(ToString::to_string).unwrap_or_default()
    }

    pub fn context(&self) -> u32 {
        self.0.outcome.as_ref().unwrap()[0].context.0
    }

    pub fn command(&self, index: usize) -> &CommandReply {
        &self.0.outcome.as_ref().unwrap()[0].commands[index]
    }

    /// The Local descriptor in the reply to the command `index`.
    pub fn description(&self, index: usize) -> &str {
        self.command(index).media().unwrap().streams[0].local.as_ref().unwrap()
    }

    /// The address and port in that.
    pub fn local(&self, index: usize) -> Result<SocketAddr> {
        let field = |kind, place| {
            let line = self.description(index).lines().find(|line| line.starts_with(kind));
            line.and_then(|line| line.split(' ').nth(place)).context("the SDP lacks a field")
        };
        Ok(SocketAddr::new(field("c=", 2)?.parse()?, field("m=", 1)?.parse()?))
    }

    pub fn statistic(&self, index: usize, name: &str) -> String {
        let statistics = self.command(index).statistics().unwrap();
        statistics.iter().find(|it| it.name == name).unwrap().values[0].to_string()
    }
}
