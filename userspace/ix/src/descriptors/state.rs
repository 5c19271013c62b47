//! The TerminationState descriptor (clause 7.1.5).

use trgw_h248::{BufferControl, ErrorCode, ServiceState, TerminationState};

use crate::{
    parameters::once_each,
    refusal::{Answer, refuse},
};

/// Refuses what no TerminationState descriptor may ask here, that of ROOT included.
pub(crate) fn check_state(state: &TerminationState) -> Answer<()> {
    if let Some(wanted) = state.service_state.filter(|&it| it != ServiceState::InService) {
        refuse!(UNSUPPORTED_VALUE, "a termination cannot be set {wanted}; use ServiceChange");
    }
    if state.buffer == Some(BufferControl::LockStep) {
        refuse!(UNSUPPORTED_VALUE, "events are not buffered, so LockStep is not supported");
    }
    once_each(state.properties.iter().map(|it| &it.name), ErrorCode::PROPERTY_TWICE)
}
