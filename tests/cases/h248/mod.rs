//! The Ix interface, from the controller's socket to the packets.

pub mod association;
mod calls;
mod command_line;
pub mod controller;
mod events;
mod field_cases;
mod megaco;
pub mod scene;
mod vendor_flows;
