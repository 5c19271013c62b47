//! What the host's kernel knows: links, routes, neighbours, and this process's rights.

mod addresses;
pub(crate) mod features;
mod link;
mod neighbour;
mod netlink;
mod notifications;
pub(crate) mod port_conflicts;
pub(crate) mod privileges;
mod route;

pub(crate) use features::Features;
pub(crate) use link::{Link, LinkKind};
pub(crate) use neighbour::{Neighbour, Resolution};
pub(crate) use netlink::Netlink;
pub(crate) use notifications::{Notification, Notifications};
pub(crate) use route::Path;
pub(crate) use trgw_pipeline::LOOPBACK;
