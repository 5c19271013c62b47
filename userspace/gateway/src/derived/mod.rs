//! What follows from a context: the daemon's part in each stream, and from that the plan for the
//! media workers and the binding of each port. Each reads the codecs that the context
//! has negotiated.

mod arrangement;
mod bindings;
mod checks;
mod plan;

pub(crate) use self::{
    arrangement::arrange,
    bindings::bindings,
    checks::{check_codecs, check_services},
    plan::{has_media_plan, media_plan},
};
