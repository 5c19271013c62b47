//! A request that changes something. If it has an ID and has succeeded, it is not run again.

use std::time::Duration;

use prost::{Message, Name};
use tokio::sync::oneshot;
use tonic::Status;
use trgw_gateway::Moment;

use crate::{
    control::{Node, Request},
    front_ends::{GrpcAnswer, GrpcResponse},
};

const LIFETIME: Duration = Duration::from_secs(300);
const LONGEST_ID: usize = 128;

/// What carries a request out.
pub type Work<R, T> = fn(&mut Node, &R) -> Result<T, Status>;

pub struct Change<R, T> {
    request: R,
    id: fn(&R) -> &str,
    work: Work<R, T>,
    outcome: Option<Result<T, Status>>,
    client: oneshot::Sender<Result<T, Status>>,
}

impl<R: Name, T: Message + Default> Change<R, T> {
    /// The request, and where its answer will come.
    pub fn new(
        request: R,
        id: fn(&R) -> &str,
        work: Work<R, T>,
    ) -> (Self, oneshot::Receiver<Result<T, Status>>) {
        let (client, answer) = oneshot::channel();
        (Self { request, id, work, outcome: None, client }, answer)
    }

    /// The earlier answer if its ID has one, and else what comes of its work.
    fn once(&self, node: &mut Node) -> Result<T, Status> {
        let (id, now) = ((self.id)(&self.request), node.core.now);
        if id.is_empty() {
            return (self.work)(node, &self.request);
        }
        if id.len() > LONGEST_ID {
            let cause = format!("request_id is longer than {LONGEST_ID} bytes");
            return Err(Status::invalid_argument(cause));
        }
        let request =
            crc32fast::hash(&[R::NAME.as_bytes(), &self.request.encode_to_vec()].concat());
        match node.core.backend.answers.recall(id.as_bytes(), now) {
            Some(GrpcAnswer(_, earlier)) if earlier.request == request => {
                T::decode(&earlier.response[..])
                    .map_err(|error| Status::internal(error.to_string()))
            }
            Some(_) => Err(Status::already_exists(format!(
                "request_id {id:?} was used for a different request"
            ))),
            None => {
                let outcome = (self.work)(node, &self.request)?;
                let (response, until) = (outcome.encode_to_vec(), Moment(now + LIFETIME));
                let answer = GrpcAnswer(id.into(), GrpcResponse { request, response, until });
                node.core.backend.remember(&answer);
                Ok(outcome)
            }
        }
    }
}

impl<R: Name, T: Message + Default> Request for Change<R, T> {
    fn run(&mut self, node: &mut Node) {
        self.outcome = Some(self.once(node));
    }

    fn run_again(&mut self, node: &mut Node, was_retracted: bool) {
        let has_id = !(self.id)(&self.request).is_empty();
        if was_retracted || has_id && matches!(self.outcome, Some(Ok(_))) {
            self.run(node);
        }
    }

    fn answer(self: Box<Self>, _: &mut Node) {
        if let Some(outcome) = self.outcome {
            // The client may have left.
            self.client.send(outcome).ok();
        }
    }
}
