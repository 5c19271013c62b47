//! rtpengine's ng protocol, which Kamailio and OpenSIPS speak: in each datagram a cookie, a space
//! and a bencoded dictionary. The reply repeats the cookie.

pub mod bencode;
mod outcome;
mod reply;
mod report;
mod request;
mod traffic;
mod vocabulary;

use std::time::{Duration, Instant, SystemTime};

pub use self::outcome::{Digest, Outcome, digest};
use self::{
    bencode::Value,
    outcome::{Verdict, once},
    reply::Reply,
    report::{Meter, Parties},
    request::Request,
    vocabulary::Name,
};
use trgw_gateway::Commands;

use crate::{Alg, Deletion, Error, ErrorKind, description::Description};

/// The most bytes in a cookie.
const LONGEST_COOKIE: usize = 256;
/// The most that UDP carries over IPv4.
const LONGEST_REPLY: usize = 65_507;
/// How many calls `list` gives unless it is told.
const USUAL_LIMIT: usize = 32;

/// The present, on both clocks.
pub type Clock = (Instant, SystemTime);

/// The ng front end.
#[derive(Clone, Copy, Debug, Default)]
pub struct Server {
    delete_delay: Duration,
}

impl Server {
    /// One that lets a deleted call last for `delete_delay`, unless the request says.
    pub fn new(delete_delay: Duration) -> Self {
        Self { delete_delay }
    }

    /// Carries out `datagram`, and returns the reply. One without a cookie gets none.
    ///
    /// For a repeat, `outcome` is what came of it before. Otherwise it is `None`, and a request
    /// that must not be run twice leaves its own there.
    pub fn handle(
        &self,
        alg: &mut Alg,
        core: &mut impl Commands,
        clock: Clock,
        datagram: &[u8],
        outcome: &mut Option<Outcome>,
    ) -> Option<Vec<u8>> {
        let length = datagram.iter().take(LONGEST_COOKIE + 1).position(|&byte| byte == b' ');
        let (cookie, body) = datagram.split_at(length.filter(|&length| length > 0)? + 1);
        let mut reply = Reply::new(cookie);
        let replied = match Value::read(body) {
            // Answering a reply could go on for ever.
            Ok(message) if message.get("result").is_some() && message.get("command").is_none() => {
                return None;
            }
            Ok(message) => self.run(alg, core, clock, &message, outcome, &mut reply),
            Err(_) if body.starts_with(b"{") => {
                Err(Error::invalid("JSON is not read: use bencode"))
            }
            Err(fault) => Err(Error::invalid(fault)),
        };
        Some(replied.unwrap_or_else(|error| {
            tracing::debug!(cookie = %cookie.trim_ascii().escape_ascii(), %error, "ng refused");
            reply.refusal(&error)
        }))
    }

    fn run(
        &self,
        alg: &mut Alg,
        core: &mut impl Commands,
        clock: Clock,
        message: &Value,
        outcome: &mut Option<Outcome>,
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
                if request.may_loop && alg.has_written(core, *dialogue, &description, options) {
                    return reply.description(sdp, &request.unknown);
                }
                let verdict = once(outcome, || {
                    let take = if name == "offer" { Alg::take_offer } else { Alg::take_answer };
                    let (id, rewrite) = take(alg, core, *dialogue, &description.lines, options)?;
                    Ok(Verdict::Rewritten(id, rewrite))
                })?;
                let Verdict::Rewritten(_, rewrite) = verdict else {
                    return Err(Error::unknown_call());
                };
                reply.description(&description.rewritten(rewrite, options), &request.unknown)
            }
            "delete" => {
                let run = || delete(alg, core, &request, self.delete_delay, clock);
                match once(outcome, run) {
                    Ok(Verdict::Deleted(deletion, summary)) => reply.deletion(*deletion, summary),
                    Ok(_) => Err(Error::unknown_call()),
                    Err(error) if error.kind == ErrorKind::NotFound && !request.is_fatal => {
                        reply.result("ok", [("warning", error.reason().into())])
                    }
                    Err(error) => Err(error),
                }
            }
            "query" => {
                let contexts = alg.named(*dialogue)?;
                let summary = Meter::new(core, &contexts, clock).read(core);
                let parties = Parties::new(alg, core, &contexts);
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
}

/// A proxy sends `delete` for a refused re-INVITE as it does for a BYE. It is taken for the former
/// if its sender's offer awaits an answer, in a call that has carried media.
fn delete(
    alg: &mut Alg,
    core: &mut impl Commands,
    request: &Request,
    usual_delay: Duration,
    clock: Clock,
) -> Result<Verdict, Error> {
    let dialogue = request.dialogue;
    let meter = Meter::new(core, &alg.named(dialogue)?, clock);
    let is_refusal = request.delay.is_none()
        && alg.awaits_answer(dialogue)
        && meter.read(core).has_carried_media();
    let deletion = if is_refusal && alg.take_back(core, dialogue, true)? {
        Deletion::Offer
    } else {
        alg.delete(core, dialogue, request.delay.unwrap_or(usual_delay))?
    };
    Ok(Verdict::Deleted(deletion, Box::new(meter.read(core))))
}
