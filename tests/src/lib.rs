//! The rig that the tests, the demo and the benchmark share: network namespaces, the real `trgw`
//! binary inside one, and peers that send and capture around it.
//!
//! The namespaces have no names, so they vanish with the process that made them however it ends.

pub mod capture;
mod cargo;
mod gateway;
mod home;
mod namespace;
mod network;
pub mod packet;
mod peer;
mod tap;
mod wait;

pub use cargo::package_variables;
pub use gateway::{Call, Gateway, binary, party, realm};
pub use home::{Home, Mount};
pub use namespace::{Namespace, Process, require_root};
pub use network::{Network, Side, Version};
pub use peer::{Peer, rtp};
pub use tap::Tap;
pub use wait::{timeout, wait_until};
