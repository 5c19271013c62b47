//! Request IDs: a request that succeeded is answered again, and not run again.

use std::{
    collections::{HashMap, VecDeque},
    sync::Arc,
    time::{Duration, Instant},
};

use prost::{Message, Name};
use serde::{Deserialize, Serialize};
use tonic::Status;
use trgw_gateway::Moment;
use trgw_store::{Kind, Saved};

use super::describe::refusal;
use crate::control::Core;

const LIFETIME: Duration = Duration::from_secs(300);
/// Beyond this many answers, the oldest go early.
const CAPACITY: usize = 250_000;
/// And so they do beyond this many bytes.
const ROOM: usize = 256 << 20;
const LONGEST_ID: usize = 128;

#[derive(Serialize, Deserialize)]
struct Answer {
    /// A checksum of the request, to notice an ID that is used for another.
    request: u32,
    #[serde(with = "serde_bytes")]
    response: Box<[u8]>,
    until: Moment,
}

#[derive(Default)]
pub struct Retries {
    answers: HashMap<Arc<str>, Answer>,
    expiries: VecDeque<(Instant, Arc<str>)>,
    bytes: usize,
}

/// The earlier answer to `request` if its `id` has one, else what `run` gives, once that is recorded.
pub fn once<R: Name, T: Message + Default>(
    core: &mut Core,
    id: &str,
    request: &R,
    run: impl FnOnce(&mut Core) -> Result<T, Status>,
) -> Result<T, Status> {
    if id.is_empty() {
        let response = run(core)?;
        return core.record().map(|()| response).map_err(refusal);
    }
    let (now, request) = (Instant::now(), checksum(request));
    if let Some(response) = core.retries.recall(id, request, now)? {
        return T::decode(response).map_err(|error| Status::internal(error.to_string()));
    }
    let (response, until) = (run(core)?, Moment(now + LIFETIME));
    let answer = Answer { request, response: response.encode_to_vec().into(), until };
    core.store().note(Kind::GrpcAnswer, until.0, &(id, &answer));
    core.record().map_err(refusal)?;
    core.retries.remember(id, answer);
    Ok(response)
}

fn checksum<R: Name>(request: &R) -> u32 {
    crc32fast::hash(&[R::NAME.as_bytes(), &request.encode_to_vec()].concat())
}

impl Retries {
    pub fn resume(saved: &mut Saved) -> Self {
        let (mut retries, now) = (Self::default(), Instant::now());
        for (_, (id, answer)) in saved.take::<(String, Answer)>(Kind::GrpcAnswer) {
            retries.forget_old(now);
            retries.remember(&id, answer);
        }
        retries
    }

    fn recall(&mut self, id: &str, request: u32, now: Instant) -> Result<Option<&[u8]>, Status> {
        if id.len() > LONGEST_ID {
            let complaint = format!("request_id is longer than {LONGEST_ID} bytes");
            return Err(Status::invalid_argument(complaint));
        }
        self.forget_old(now);
        match self.answers.get(id) {
            Some(answer) if answer.request != request => Err(Status::already_exists(format!(
                "request_id {id:?} was used for a different request"
            ))),
            answer => Ok(answer.map(|answer| &*answer.response)),
        }
    }

    fn remember(&mut self, id: &str, answer: Answer) {
        let id = Arc::<str>::from(id);
        self.expiries.push_back((answer.until.0, id.clone()));
        self.bytes += answer.response.len();
        self.bytes -= self.answers.insert(id, answer).map_or(0, |old| old.response.len());
    }

    fn forget_old(&mut self, now: Instant) {
        while let Some((_, id)) = self.expiries.pop_front_if(|(expiry, _)| {
            *expiry <= now || self.answers.len() >= CAPACITY || self.bytes > ROOM
        }) {
            self.bytes -= self.answers.remove(&id).map_or(0, |old| old.response.len());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_answer_is_kept_for_its_lifetime() {
        let (mut retries, start) = (Retries::default(), Instant::now());
        let until = Moment(start + LIFETIME);
        retries.remember("id", Answer { request: 7, response: [1].into(), until });
        assert_eq!(retries.recall("id", 7, start + LIFETIME / 2).unwrap(), Some(&[1][..]));
        assert!(retries.recall("id", 8, start).is_err());
        assert_eq!(retries.recall("id", 7, start + LIFETIME).unwrap(), None);
    }

    #[test]
    fn the_oldest_answers_make_room() {
        let (mut retries, now) = (Retries::default(), Instant::now());
        for id in ["first", "second", "third"] {
            let response = vec![0; ROOM / 2].into();
            retries.remember(id, Answer { request: 7, response, until: Moment(now + LIFETIME) });
        }
        assert!(retries.recall("first", 7, now).unwrap().is_none());
        assert!(retries.recall("second", 7, now).unwrap().is_some());
    }
}
