//! The message model that both encodings share. It is the union of versions 1 to 3.

mod action;
mod audit;
mod command;
mod descriptor;
mod enumeration;
mod event;
mod media;
mod message;
mod message_id;
mod name;
mod parameter;
mod service_change;
mod signal;
mod termination;
mod time_stamp;
mod value;

pub(crate) use self::enumeration::Enumeration;
pub use self::{
    action::*, audit::*, command::*, descriptor::*, event::*, media::*, message::*, message_id::*,
    name::*, parameter::*, service_change::*, signal::*, termination::*, time_stamp::*, value::*,
};
