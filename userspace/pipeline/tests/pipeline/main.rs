//! The pipeline in a simulation, on a clock that the tests turn.

#![expect(clippy::unwrap_used, reason = "a test fails by panicking")]

mod allocations;
mod media;
mod relaying;
mod rig;
mod workers;
