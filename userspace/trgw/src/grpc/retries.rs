//! Request IDs: a request that succeeded is answered again, and not run again.

use std::{
    collections::{HashMap, VecDeque},
    hash::{BuildHasher, RandomState},
    sync::Arc,
    time::{Duration, Instant},
};

use prost::{Message, Name};
use tonic::Status;

const LIFETIME: Duration = Duration::from_secs(300);
/// Beyond this many answers, the oldest go early.
const CAPACITY: usize = 250_000;
const LONGEST_ID: usize = 128;

struct Answer {
    /// A hash of the request, to notice an ID that is used for another.
    request: u64,
    response: Box<[u8]>,
}

#[derive(Default)]
pub struct Retries {
    answers: HashMap<Arc<str>, Answer>,
    expiries: VecDeque<(Instant, Arc<str>)>,
    hasher: RandomState,
}

impl Retries {
    /// The earlier answer to `request` if its `id` has one, else what `run` gives.
    pub fn once<R: Name, T: Message + Default>(
        &mut self,
        id: &str,
        request: &R,
        now: Instant,
        run: impl FnOnce() -> Result<T, Status>,
    ) -> Result<T, Status> {
        if id.is_empty() {
            return run();
        }
        if id.len() > LONGEST_ID {
            return Err(Status::invalid_argument(format!(
                "request_id is longer than {LONGEST_ID} bytes"
            )));
        }
        self.forget_old(now);
        let request = self.hasher.hash_one((R::NAME, request.encode_to_vec()));
        match self.answers.get(id) {
            Some(answer) if answer.request == request => {
                T::decode(&*answer.response).map_err(|error| Status::internal(error.to_string()))
            }
            Some(_) => Err(Status::already_exists(format!(
                "request_id \"{id}\" was used for a different request"
            ))),
            None => {
                let response = run()?;
                let id = Arc::<str>::from(id);
                self.expiries.push_back((now + LIFETIME, id.clone()));
                let answer = Answer { request, response: response.encode_to_vec().into() };
                self.answers.insert(id, answer);
                Ok(response)
            }
        }
    }

    fn forget_old(&mut self, now: Instant) {
        while let Some((_, id)) = self
            .expiries
            .pop_front_if(|(expiry, _)| *expiry <= now || self.answers.len() >= CAPACITY)
        {
            self.answers.remove(&id);
        }
    }
}

#[cfg(test)]
mod tests {
    use trgw_proto::v1::GetCallRequest;

    use super::*;

    #[test]
    fn an_answer_is_kept_for_its_lifetime_and_a_refusal_not_at_all() {
        let (mut retries, start) = (Retries::default(), Instant::now());
        let mut ask = |after, outcome: Result<u32, Status>| {
            retries.once("id", &GetCallRequest::default(), start + after, || outcome).ok()
        };
        assert_eq!(ask(Duration::ZERO, Err(Status::resource_exhausted(""))), None);
        assert_eq!(ask(Duration::ZERO, Ok(1)), Some(1));
        assert_eq!(ask(LIFETIME / 2, Ok(2)), Some(1));
        assert_eq!(ask(LIFETIME, Ok(3)), Some(3));
    }
}
