//! Which requests still join the control thread's queue when it is long.

use std::any::Any;

use tonic::Status;
use trgw_proto::v1;

use crate::control::{Control, Full, Urgency};

pub fn check_room(control: &Control, urgency: Urgency) -> Result<(), Status> {
    control.check_room(urgency).map_err(|full: Full| Status::resource_exhausted(full.to_string()))
}

/// Releases and emergency calls are urgent.
pub fn urgency(request: &dyn Any) -> Urgency {
    let is_emergency = |call: &Option<v1::CallProperties>| {
        call.as_ref().is_some_and(|call| call.emergency == Some(true))
    };
    let is_urgent = request.is::<v1::DeleteCallRequest>()
        || request.is::<v1::ReleaseTerminationRequest>()
        || request.is::<v1::EndSessionRequest>()
        || request.is::<v1::WithdrawOfferRequest>()
        || is(request, |it: &v1::OfferRequest| it.emergency)
        || is(request, |it: &v1::CreateCallRequest| it.emergency)
        || is(request, |it: &v1::ReserveTerminationRequest| is_emergency(&it.call))
        || is(request, |it: &v1::ReserveAndConfigureTerminationRequest| is_emergency(&it.call))
        || is(request, |it: &v1::PrepareBearerRequest| is_emergency(&it.call));
    if is_urgent { Urgency::Urgent } else { Urgency::Ordinary }
}

fn is<R: Any>(request: &dyn Any, condition: impl FnOnce(&R) -> bool) -> bool {
    request.downcast_ref().is_some_and(condition)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_ordinary_call_is_not_urgent() {
        let call = |emergency| v1::CreateCallRequest { emergency, ..Default::default() };
        assert!(matches!(urgency(&call(false)), Urgency::Ordinary));
        assert!(matches!(urgency(&call(true)), Urgency::Urgent));
        assert!(matches!(urgency(&v1::DeleteCallRequest::default()), Urgency::Urgent));
    }
}
