//! Offers and answers against the model, sent as ng requests, on a clock that the tests set.

#![expect(clippy::unwrap_used, reason = "a test fails by panicking")]

mod changes;
mod descriptions;
mod ecn;
mod forks;
mod protocol;
mod proxies;
mod rig;
mod survives_bad_input;
