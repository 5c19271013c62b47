//! The core that front ends are lent: the model, on this host's datapath and store.

mod host;
mod reports;
mod snapshot;

pub use self::{
    host::{Core, Host},
    reports::{Report, Reports},
    snapshot::{Snapshot, StreamCounters},
};
