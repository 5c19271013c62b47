//! The control loop.

use super::{
    batch::{Batch, Request},
    node::Node,
    queue::{self, Receiver},
};
use crate::core::{Host, Report};

/// Work that is no front end's request. It returns what to do once its changes are recorded.
pub type Task = Box<dyn FnOnce(&mut Node) -> Box<dyn FnOnce()> + Send>;

pub enum Input {
    /// Requests of one front end, which has read more and holds these back.
    Requests {
        requests: Vec<Box<dyn Request>>,
        held_back: usize,
    },
    Report(Report),
    Task(Task),
    Stop,
}

impl queue::Item for Input {
    fn weight(&self) -> usize {
        match self {
            Self::Requests { requests, .. } => requests.len(),
            Self::Report(_) => 1,
            // It has a batch to itself, so that it sees only what is recorded.
            Self::Task(_) | Self::Stop => queue::BATCH,
        }
    }
}

/// Runs inputs and timers in turn, until told to stop.
pub fn serve(node: &mut Node, inbox: &mut Receiver<Input>) {
    let mut due = None;
    loop {
        let mut batch = Batch::default();
        for (input, backlog) in inbox.batch(due) {
            match input {
                Input::Requests { requests, held_back } => {
                    node.core.gateway.set_backlog(backlog + held_back);
                    for request in requests {
                        batch.run(node, request);
                    }
                }
                Input::Report(report) => {
                    node.step(|node| Host::take_report(&mut node.core, report))
                }
                Input::Task(task) => batch.after_commit(node.step(task)),
                Input::Stop => return node.close(),
            }
        }
        if node.commit().is_err() {
            batch.roll_back(node);
        }
        due = node.run_timers();
        batch.answer(node);
        node.release();
    }
}
