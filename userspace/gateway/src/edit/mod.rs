//! Changing a command's copy of a termination as a request says.

mod bearer;
mod draft;
mod services;

pub(crate) use self::{bearer::configure, draft::Draft, services::order_services};
