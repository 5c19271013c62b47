//! A front end, its model, and controllers that the test plays.

use std::{
    collections::{HashSet, VecDeque},
    net::SocketAddr,
    time::{Duration, Instant, SystemTime},
};

use trgw_gateway::{ContextId, RealmId, Stream, TerminationId, Transport};
use trgw_h248::{Encoding, Message, Transaction, TransactionId};
use trgw_ix::{FrontEnd, Output, Settings};

use crate::model::{Model, model, run_timers, targets};

pub const PRIMARY: &str = "203.0.113.1:2944";
pub const SECONDARY: &str = "203.0.113.2:2944";
/// A Local descriptor that leaves all to the gateway.
pub const LOCAL: &str = "L{v=0\nc=IN IP4 $\nm=audio $ RTP/AVP 8\n}";

pub fn remote(address: &str, port: u16) -> String {
    format!("R{{v=0\nc=IN IP4 {address}\nm=audio {port} RTP/AVP 8\n}}")
}

pub fn settings() -> Settings {
    let controllers = [PRIMARY, SECONDARY].map(|address| address.parse().unwrap()).into();
    Settings { controllers, encoding: Encoding::Compact, ..Settings::default() }
}

#[track_caller]
pub fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "there is no {part} in {text}");
}

/// A request of the gateway's.
#[derive(Debug)]
pub struct Report {
    pub to: String,
    pub version: u8,
    pub id: TransactionId,
    pub text: String,
}

pub struct Rig {
    pub model: Model,
    pub front_end: FrontEnd,
    /// Whom the test speaks as.
    pub controller: &'static str,
    pub closed: Vec<SocketAddr>,
    pub repeats: usize,
    reports: VecDeque<Report>,
    seen: HashSet<TransactionId>,
    replies: Vec<Vec<u8>>,
    transactions: u32,
    due: Option<Instant>,
}

impl Rig {
    /// A gateway that has sent its first registration.
    pub fn cold(settings: Settings, model: Model) -> Self {
        let epoch = (model.now, SystemTime::UNIX_EPOCH);
        let front_end =
            FrontEnd::new("[203.0.113.9]:2944".parse().unwrap(), settings, epoch).unwrap();
        let (closed, repeats, reports, seen, replies, transactions, due) = Default::default();
        let controller = PRIMARY;
        let mut rig = Self {
            model,
            front_end,
            controller,
            closed,
            repeats,
            reports,
            seen,
            replies,
            transactions,
            due,
        };
        rig.flush();
        rig
    }

    /// One that is registered with the primary.
    pub fn with(settings: Settings, model: Model) -> Self {
        let mut rig = Self::cold(settings, model);
        rig.accept();
        rig
    }

    pub fn new() -> Self {
        Self::with(settings(), model(None))
    }

    /// One with context 1, of `ip/1/peer/1` and `ip/1/ims/2`.
    pub fn with_call() -> Self {
        let mut rig = Self::new();
        rig.call();
        rig
    }

    pub fn call(&mut self) -> String {
        let (a, b) = (remote("192.0.2.2", 4000), remote("198.51.100.2", 5000));
        self.order(&format!(
            "C=${{A=ip/1/peer/${{M{{O{{MO=SR}},{LOCAL},{a}}}}},A=ip/1/ims/${{M{{O{{MO=SR}},{LOCAL},{b}}}}}}}"
        ))
    }

    /// Hands the gateway a message, and returns the replies to it.
    pub fn deliver(&mut self, from: &str, message: &[u8]) -> Vec<Vec<u8>> {
        let now = self.model.now;
        self.front_end.handle_message(&mut self.model, now, from.parse().unwrap(), message);
        self.flush();
        std::mem::take(&mut self.replies)
    }

    /// Sends `actions` as a transaction, and returns the inside of the reply.
    pub fn ask(&mut self, actions: &str) -> String {
        self.transactions += 1;
        let request = format!("!/3 <mgc> T={}{{{actions}}}", self.transactions);
        let reply = &self.deliver(self.controller, request.as_bytes()).pop().unwrap();
        // Whatever is answered in text can be in BER too.
        let binary = Message::decode(reply).unwrap().encode(Encoding::Ber);
        assert!(binary.is_ok() || inside(reply).contains("ER="), "{binary:?}");
        inside(reply)
    }

    #[track_caller]
    pub fn order(&mut self, actions: &str) -> String {
        let reply = self.ask(actions);
        assert!(!reply.contains("ER="), "{actions} was answered {reply}");
        reply
    }

    /// The gateway's next request. Repeats are left out.
    #[track_caller]
    pub fn report(&mut self) -> Report {
        self.flush();
        self.reports.pop_front().unwrap()
    }

    pub fn answer(&mut self, report: &Report, actions: &str) {
        self.deliver(&report.to, format!("!/2 <mgc> P={}{{{actions}}}", report.id).as_bytes());
    }

    /// Answers the next request, and returns it.
    #[track_caller]
    pub fn accept(&mut self) -> Report {
        let report = self.report();
        self.answer(&report, "C=-{SC=ROOT}");
        report
    }

    #[track_caller]
    pub fn expect(&mut self, part: &str) -> Report {
        let report = self.accept();
        assert_has(&report.text, part);
        report
    }

    #[track_caller]
    pub fn expect_silence(&mut self) {
        self.flush();
        assert!(self.reports.is_empty(), "{:?}", self.reports);
    }

    pub fn unanswered(&self) -> usize {
        self.reports.len()
    }

    /// Lets time pass. The gateway is woken only when it has asked to be.
    pub fn wait(&mut self, seconds: f64) {
        self.flush();
        let end = self.model.now + Duration::from_secs_f64(seconds);
        while let Some(due) = self.due.filter(|&due| due <= end) {
            self.model.now = self.model.now.max(due);
            self.flush();
        }
        self.model.now = end;
    }

    /// The first stream of the termination `id`.
    pub fn stream(&self, id: u32) -> &Stream {
        let owner = self.model.gateway.owner(TerminationId(id)).unwrap();
        &owner.termination(TerminationId(id)).unwrap().streams[0]
    }

    /// The transport of that stream.
    pub fn transport(&self, id: u32) -> &Transport {
        let owner = self.model.gateway.owner(TerminationId(id)).unwrap();
        owner.termination(TerminationId(id)).unwrap().legs().next().unwrap().transport
    }

    pub fn targets(&self) -> Vec<(ContextId, TerminationId)> {
        targets(&self.model)
    }

    pub fn set_realm(&mut self, realm: usize, up: bool) {
        self.model.set_realm_state(RealmId(realm), (!up).then(|| "its link is down".into()));
    }

    pub fn calls(&self) -> usize {
        self.model.gateway.context_count()
    }

    fn flush(&mut self) {
        // The second round follows what the front end has done in the first.
        for _ in 0..2 {
            self.due = run_timers(&mut self.model, &mut self.front_end);
        }
        while let Some(output) = self.front_end.next_output() {
            match output {
                Output::Send(to, bytes) => self.receive(to, bytes),
                Output::Close(peer) => self.closed.push(peer),
            }
        }
    }

    fn receive(&mut self, to: SocketAddr, bytes: Vec<u8>) {
        let message = Message::decode(&bytes).unwrap();
        match message.transactions() {
            [Transaction::Request(request)] if self.seen.insert(request.id) => {
                let (to, version, text) = (to.to_string(), message.version, inside(&bytes));
                self.reports.push_back(Report { to, version, id: request.id, text });
            }
            [Transaction::Request(_)] => self.repeats += 1,
            [Transaction::Reply(_), request @ Transaction::Request(_)] => {
                let alone =
                    Message::new(message.version, message.mid.clone(), vec![request.clone()]);
                self.receive(to, alone.encode(Encoding::Compact).unwrap());
                self.replies.push(bytes);
            }
            [Transaction::Acknowledgement(_)] => {}
            _ => self.replies.push(bytes),
        }
    }
}

/// What is between the braces of the one transaction in a message.
pub fn inside(message: &[u8]) -> String {
    let compact = Message::decode(message).unwrap().encode(Encoding::Compact).unwrap();
    let text = String::from_utf8(compact).unwrap().replace('\r', "");
    text[text.find('{').unwrap() + 1..text.len() - 1].into()
}
