//! The front end with the real model, on a simulated clock. Messages are in compact text.

#![expect(clippy::unwrap_used, reason = "a test fails by panicking")]

mod association;
mod audits;
mod bearers;
mod calls;
mod limits;
mod media;
mod model;
mod notifications;
mod properties;
mod refusals;
mod rig;
mod service;
mod topology;
