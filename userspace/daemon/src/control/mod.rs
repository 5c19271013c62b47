//! The control thread. It owns the core and the front ends, and runs their inputs in batches.

mod batch;
mod handle;
mod node;
mod persistence;
mod queue;
mod serve;

pub use self::{
    batch::Request,
    handle::{Control, ControlThread},
    node::Node,
    queue::{Full, Stopped, Urgency},
};
