//! Between the descriptors of a command (clause 7.1) and the model's requests, in both directions.

mod description;
mod events;
mod local_control;
mod properties;
pub(crate) mod signals;
mod state;
pub(crate) mod statistics;

pub(crate) use self::{
    description::{Description, LONGEST as LONGEST_DESCRIPTION, NOWHERE},
    events::{Subscription, WATCHED, check_plain},
    local_control::{ECT_MARKS, INITIATIONS, INTERFACE_TYPES, TAGGINGS, read_termination_property},
    properties::Properties,
    signals::{LATCHES, playing},
    state::check_state,
};
