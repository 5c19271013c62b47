//! Between the descriptors of a command (clause 7.1) and the model's requests, in both directions.

mod codecs;
mod description;
mod events;
mod local_control;
mod plan;
mod properties;
mod signals;
pub(crate) mod statistics;

pub(crate) use self::{
    codecs::{check_relayable, relayable_codecs},
    description::{Description, LONGEST as LONGEST_DESCRIPTION},
    events::{Subscription, WATCHED, check_plain},
    local_control::{ECT_MARKS, INITIATIONS, INTERFACE_TYPES, TAGGINGS},
    plan::{Plan, check_state},
    properties::Properties,
    signals::{LATCHES, playing},
};
