//! Seeing what the gateway does: metrics, captures, and the commands for people.

mod capture;
pub mod doctor;
mod findings;
pub mod metrics;
mod prometheus;
mod records;
mod top;
