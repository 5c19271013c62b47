//! An endpoint on a simulated clock, spoken to in compact text.

#![allow(dead_code, reason = "each test binary uses a part of this")]

use std::iter::from_fn;
use std::time::{Duration, Instant};

use trgw_h248::transaction::{Endpoint, Event, Link, Settings, Transport};
use trgw_h248::{Action, ActionReply, Command, CommandReply, ContextId, Encoding, Outcome, Verb};

pub const PEER: u8 = 1;

pub struct Rig {
    pub endpoint: Endpoint<u8>,
    pub link: Link<u8>,
    pub start: Instant,
    pub now: Instant,
}

pub fn modify() -> Vec<Action> {
    vec![Action::new(ContextId(1), vec![Command::new(Verb::Modify, "ip/1")])]
}

/// Success for every command.
pub fn done(actions: &[Action]) -> Outcome {
    let reply =
        |command: &Command| CommandReply::new(command.verb, command.terminations[0].clone());
    let replies = |action: &Action| action.commands.iter().map(reply).collect();
    Ok(actions.iter().map(|action| ActionReply::new(action.context, replies(action))).collect())
}

impl Rig {
    /// Its first request has identifier 1.
    pub fn new(transport: Transport) -> Self {
        let now = Instant::now();
        Self {
            endpoint: Endpoint::new(
                "mg".parse().unwrap(),
                Settings { seed: 0, ..Settings::default() },
            ),
            link: Link { peer: PEER, transport, encoding: Encoding::Compact, version: 2 },
            start: now,
            now,
        }
    }

    pub fn input(&mut self, peer: u8, message: impl AsRef<[u8]>) {
        self.endpoint.handle_input(self.now, peer, self.link.transport, message.as_ref());
    }

    pub fn receive(&mut self, transactions: &str) {
        self.input(PEER, format!("!/2 mgc {transactions}"));
    }

    /// The messages sent since the last call, without their headers.
    pub fn sent(&mut self) -> Vec<String> {
        let texts = from_fn(|| self.endpoint.poll_transmit())
            .map(|sent| String::from_utf8(sent.bytes).unwrap());
        texts.map(|text| text.split_once('\n').unwrap().1.trim().into()).collect()
    }

    pub fn events(&mut self) -> Vec<Event<u8>> {
        from_fn(|| self.endpoint.poll_event()).collect()
    }

    /// Carries out every new request, and returns how many there were.
    pub fn serve(&mut self) -> usize {
        let mut served = 0;
        for event in self.events() {
            if let Event::Request { ticket, actions, .. } = event {
                self.endpoint.reply(self.now, &ticket, done(&actions)).unwrap();
                served += 1;
            }
        }
        served
    }

    pub fn request(&mut self) {
        self.endpoint.request(self.now, &self.link, modify()).unwrap();
    }

    /// Runs the timers, and returns what they sent and when, in milliseconds since the start.
    pub fn wait(&mut self, milliseconds: u64) -> Vec<(u128, String)> {
        self.now += Duration::from_millis(milliseconds);
        let mut sent = Vec::new();
        while let Some(deadline) =
            self.endpoint.next_timeout().filter(|deadline| *deadline <= self.now)
        {
            self.endpoint.handle_timeout(deadline);
            let time = (deadline - self.start).as_millis();
            sent.extend(self.sent().into_iter().map(|text| (time, text)));
        }
        sent
    }
}
