//! The Ix interface, from the controller's socket to the packets.

pub mod association;
mod calls;
mod command_line;
pub mod controller;
mod events;
mod megaco;
pub mod scene;
mod streams;
mod vendor_flows;
