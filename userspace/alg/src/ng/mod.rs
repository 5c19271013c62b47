//! rtpengine's ng protocol, which Kamailio and OpenSIPS speak: in each datagram a cookie, a space
//! and a bencoded dictionary. The reply repeats the cookie.

pub mod bencode;
mod outcomes;
mod reply;
mod report;
mod request;
mod vocabulary;

use std::time::{Duration, Instant, SystemTime};

pub use self::outcomes::SavedOutcome;
use self::{
    bencode::Value,
    outcomes::{Digest, Outcome, Outcomes},
    reply::Reply,
    report::{Meter, Parties},
    request::Request,
    vocabulary::Name,
};
use crate::{Alg, Calls, Deletion, Error, ErrorKind, description::Description};

/// The most bytes in a cookie.
const LONGEST_COOKIE: usize = 256;
/// The most that UDP carries over IPv4.
const LONGEST_REPLY: usize = 65_507;
/// How many calls `list` gives unless it is told.
const USUAL_LIMIT: usize = 32;

/// The present, on both clocks.
pub type Clock = (Instant, SystemTime);

/// The ng front end.
#[derive(Debug, Default)]
pub struct Server {
    delete_delay: Duration,
    outcomes: Outcomes,
}

impl Server {
    /// One that lets a deleted call last for `delete_delay`, unless the request says.
    pub fn new(delete_delay: Duration) -> Self {
        Self { delete_delay, outcomes: Outcomes::default() }
    }

    /// What it was made with.
    pub fn delete_delay(&self) -> Duration {
        self.delete_delay
    }

    /// Obeys `datagram`, and returns the reply. One without a cookie gets none.
    pub fn handle(
        &mut self,
        alg: &mut Alg,
        calls: &mut impl Calls,
        clock: Clock,
        datagram: &[u8],
    ) -> Option<Vec<u8>> {
        let length = datagram.iter().take(LONGEST_COOKIE + 1).position(|&byte| byte == b' ');
        let (cookie, body) = datagram.split_at(length.filter(|&length| length > 0)? + 1);
        let mut reply = Reply::new(cookie);
        let outcome = match Value::read(body) {
            // Answering a reply could go on for ever.
            Ok(message) if message.get("result").is_some() && message.get("command").is_none() => {
                return None;
            }
            Ok(message) => self.obey(alg, calls, (clock, datagram), &message, &mut reply),
            Err(_) if body.starts_with(b"{") => {
                Err(Error::invalid("JSON is not read: use bencode"))
            }
            Err(fault) => Err(Error::invalid(fault)),
        };
        Some(outcome.unwrap_or_else(|error| {
            tracing::debug!(cookie = %cookie.trim_ascii().escape_ascii(), %error, "ng refused");
            reply.refusal(&error)
        }))
    }

    /// Takes what is to be saved before the replies are sent.
    pub fn take_unsaved(&mut self) -> Vec<SavedOutcome> {
        self.outcomes.take_unsaved()
    }

    /// Takes back what was saved, the oldest first.
    pub fn restore(&mut self, outcome: SavedOutcome) {
        self.outcomes.restore(outcome);
    }

    /// Forgets what came of `datagram` if its call has been taken back, as it could not be saved.
    pub fn retract(&mut self, alg: &Alg, now: Instant, datagram: &[u8]) {
        let digest = outcomes::digest(datagram);
        if let Some(&Outcome::Rewritten(context, _)) = self.outcomes.get(digest, now)
            && alg.session(context).is_none()
        {
            self.outcomes.forget(digest);
        }
    }

    fn obey(
        &mut self,
        alg: &mut Alg,
        calls: &mut impl Calls,
        (clock, datagram): (Clock, &[u8]),
        message: &Value,
        reply: &mut Reply,
    ) -> Result<Vec<u8>, Error> {
        let Value::Dictionary(entries) = message else {
            return Err(Error::invalid("the message is not a dictionary"));
        };
        let command = message.get("command").and_then(Value::text);
        let command = command.ok_or_else(|| Error::invalid("the command is missing"))?;
        let request = Request::read(entries)?;
        reply.supports_load_limit = request.supports_load_limit;
        let Request { dialogue, options, .. } = &request;
        match Name::new(command.as_bytes()).as_str() {
            "ping" => reply.result("pong", []),
            name @ ("offer" | "answer") => {
                request.refusal.clone().map_or(Ok(()), Err)?;
                let sdp = request.sdp.ok_or_else(|| Error::invalid("the sdp is missing"))?;
                let description = Description::read(sdp, options)?;
                if request.may_loop && alg.has_written(calls, *dialogue, &description, options) {
                    return reply.description(sdp, &request.unknown);
                }
                let outcome = self.once(outcomes::digest(datagram), clock, || {
                    let take = if name == "offer" { Alg::take_offer } else { Alg::take_answer };
                    let (id, rewrite) = take(alg, calls, *dialogue, &description.lines, options)?;
                    Ok(Outcome::Rewritten(id, rewrite))
                })?;
                let Outcome::Rewritten(_, rewrite) = outcome else {
                    return Err(Error::unknown_call());
                };
                reply.description(&description.rewritten(&rewrite, options), &request.unknown)
            }
            "delete" => {
                let usual_delay = self.delete_delay;
                let run = || delete(alg, calls, &request, usual_delay, clock);
                match self.once(outcomes::digest(datagram), clock, run) {
                    Ok(Outcome::Deleted(deletion, summary)) => reply.deletion(deletion, &summary),
                    Ok(_) => Err(Error::unknown_call()),
                    Err(error) if error.kind == ErrorKind::NotFound && !request.is_fatal => {
                        reply.result("ok", [("warning", error.reason().into())])
                    }
                    Err(error) => Err(error),
                }
            }
            "query" => {
                let contexts = alg.named(*dialogue)?;
                let summary = Meter::new(calls, &contexts, clock).read(calls);
                let parties = Parties::new(alg, calls, &contexts);
                reply.result("ok", summary.entries().into_iter().chain([("tags", parties.value())]))
            }
            "list" => {
                let calls = report::call_ids(alg, request.limit.unwrap_or(USUAL_LIMIT));
                reply.result("ok", [("calls", calls)])
            }
            _ => Err(Error::unsupported(
                format_args!("the command '{command}'"),
                "offer it, but ping, offer, answer, delete, query and list",
            )),
        }
    }

    /// What came of the request with `digest` before, or else what comes of `run`.
    fn once(
        &mut self,
        digest: Digest,
        (now, _): Clock,
        run: impl FnOnce() -> Result<Outcome, Error>,
    ) -> Result<Outcome, Error> {
        let outcome = self.outcomes.get(digest, now).cloned().unwrap_or_else(|| {
            let outcome = run().unwrap_or_else(Outcome::Refused);
            self.outcomes.insert(digest, outcome.clone(), now);
            outcome
        });
        if let Outcome::Refused(error) = outcome { Err(error) } else { Ok(outcome) }
    }
}

/// A proxy sends `delete` for a refused re-INVITE as it does for a BYE. It is taken for the former
/// if its sender's offer awaits an answer, in a call that has carried media.
fn delete(
    alg: &mut Alg,
    calls: &mut impl Calls,
    request: &Request,
    usual_delay: Duration,
    clock: Clock,
) -> Result<Outcome, Error> {
    let dialogue = request.dialogue;
    let meter = Meter::new(calls, &alg.named(dialogue)?, clock);
    let is_refusal = request.delay.is_none()
        && alg.awaits_answer(dialogue)
        && meter.read(calls).has_carried_media();
    let deletion = if is_refusal && alg.take_back(calls, dialogue, true)? {
        Deletion::Offer
    } else {
        alg.delete(calls, dialogue, request.delay.unwrap_or(usual_delay))?
    };
    Ok(Outcome::Deleted(deletion, Box::new(meter.read(calls))))
}
