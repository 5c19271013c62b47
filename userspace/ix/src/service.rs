//! Going out of service and coming back, on the order of either side (TS 29.162 10.4.2; Q.1950
//! 8.2.1 and 8.3.1).

use std::time::{Duration, Instant};

use trgw_gateway::{Commands, Gateway, ServiceState};
use trgw_h248::{Method, Reason, ServiceChange};

/// What the controller knows of the model's [`ServiceState`], and what it has ordered.
#[derive(Debug, Default)]
pub(crate) struct ServiceOrders {
    known: ServiceState,
    /// While an order is in force, the state that the operator had set.
    operators: Option<ServiceState>,
    delayed: Option<(Instant, ServiceState)>,
    /// Whether the controller gave its own failure as the reason.
    is_controller_leaving: bool,
}

impl ServiceOrders {
    /// Takes no more calls, and releases those that are left after `delay`, if there is one.
    pub(crate) fn cancel(
        &mut self,
        core: &mut dyn Commands,
        now: Instant,
        delay: Option<Duration>,
        reason: Option<Reason>,
    ) {
        let current = core.gateway().service();
        self.operators.get_or_insert(current);
        self.is_controller_leaving = reason == Some(Reason::CONTROLLER_IMPENDING_FAILURE);
        if current == ServiceState::In {
            self.set(core, ServiceState::Draining);
        }
        self.delayed = delay.map(|delay| (now + delay, ServiceState::Out));
        self.run_timer(core, now);
    }

    /// Ends the controller's order at `due`. What the operator has set stays.
    pub(crate) fn restore(&mut self, core: &mut dyn Commands, now: Instant, due: Instant) {
        self.delayed = self.operators.map(|service| (due, service));
        self.is_controller_leaving = false;
        self.run_timer(core, now);
    }

    fn set(&mut self, core: &mut dyn Commands, service: ServiceState) {
        core.set_service(service);
        self.known = service;
    }

    pub(crate) fn run_timer(&mut self, core: &mut dyn Commands, now: Instant) {
        if let Some((_, service)) = self.delayed.take_if(|(due, _)| *due <= now) {
            self.operators.take_if(|operators| *operators == service);
            self.set(core, service);
        }
    }

    pub(crate) fn next_timeout(&self) -> Option<Instant> {
        self.delayed.map(|(due, _)| due)
    }

    /// Whether the controller has announced its failure, and its calls have ended.
    pub(crate) fn is_controller_gone(&self, gateway: &Gateway) -> bool {
        self.is_controller_leaving && gateway.context_count() == 0
    }

    /// Starts afresh with a controller that has just accepted, and so takes it to be in service.
    pub(crate) fn registered(&mut self, core: &mut dyn Commands, now: Instant) {
        self.restore(core, now, now);
        *self = Self::default();
    }

    /// Ends any order, since the operator has spoken.
    pub(crate) fn overrule(&mut self) {
        *self = Self { known: self.known, ..Self::default() };
    }

    /// Has a state that the operator set announced again, to a controller that has forgotten it.
    pub(crate) fn remind(&mut self) {
        if self.operators.is_none() {
            self.known = ServiceState::In;
        }
    }

    /// What to tell the controller, if the operator has changed the state. That ends any order.
    pub(crate) fn take_announcement(&mut self, gateway: &Gateway) -> Option<ServiceChange> {
        let known = Some(gateway.service()).filter(|&service| service != self.known)?;
        *self = Self { known, ..Self::default() };
        Some(announcement(known))
    }
}

/// The ServiceChange that says that the gateway, or a termination, is now in `service`.
pub(crate) fn announcement(service: ServiceState) -> ServiceChange {
    match service {
        ServiceState::In => ServiceChange::new(Method::Restart, Reason::SERVICE_RESTORED),
        ServiceState::Draining => {
            ServiceChange::new(Method::Graceful, Reason::TAKEN_OUT_OF_SERVICE)
        }
        ServiceState::Out => ServiceChange::new(Method::Forced, Reason::TAKEN_OUT_OF_SERVICE),
    }
}
