//! The ServiceChange commands of a controller (clause 7.2.8; Q.1950 8.2.1).

use std::time::Duration;

use trgw_h248::{Command, Descriptor, Method, Reason, ServiceChange};

use super::{Execution, Target};
use crate::refusal::{Answer, refuse};

/// What a ServiceChange orders.
enum Order {
    /// Out of service. The calls are released after this delay, or else left to end.
    Cancel(Option<Duration>),
    /// In service, after this delay.
    Restore(Duration),
    HandOff,
}

fn read(command: &Command) -> Answer<(Order, &ServiceChange)> {
    let Some(change) = command.services() else {
        refuse!(INFORMATION_MISSING, "ServiceChange needs a Services descriptor");
    };
    if let Some(extension) = change.extensions.first() {
        refuse!(UNSUPPORTED_PARAMETER, "ServiceChange takes no parameter {}", extension.name);
    }
    let delay = Duration::from_secs(change.delay.unwrap_or(0).into());
    let order = match change.method {
        Some(Method::Forced) => Order::Cancel(Some(delay)),
        Some(Method::Graceful) => Order::Cancel(Some(delay).filter(|delay| !delay.is_zero())),
        Some(Method::Restart) => Order::Restore(delay),
        Some(Method::HandOff) => Order::HandOff,
        Some(other) => refuse!(UNSUPPORTED_VALUE, "the method {other} is for a gateway to send"),
        None => refuse!(UNSUPPORTED_VALUE, "extension methods are not supported"),
    };
    Ok((order, change))
}

impl Execution<'_> {
    pub(super) fn change_root_service(&mut self, command: &Command) -> Answer<Vec<Descriptor>> {
        let ((order, change), now) = (read(command)?, self.now);
        let reason = change.reason_code();
        let association = &mut self.state.association;
        if let Some(address) = change.address.as_ref().filter(|_| change.controller.is_none()) {
            association.readdress(association.resolve(address)?);
        }
        match order {
            Order::Cancel(delay) => self.state.service.cancel(self.core, now, delay, reason),
            Order::Restore(delay) => {
                self.state.service.restore(self.core, now, now + delay);
                self.rebooted(reason);
            }
            Order::HandOff => {
                let association = &mut self.state.association;
                let successor = match change.controller.as_ref().filter(|&mid| mid != self.sender) {
                    Some(mid) => association.locate(mid)?,
                    None => association.controller(),
                };
                association.hand_off(now, successor);
            }
        }
        Ok(Vec::new())
    }

    /// After any boot a controller may use its transaction identifiers anew. After a cold one it
    /// knows nothing of its calls, so they are released (Q.1950 8.2.1.2).
    fn rebooted(&mut self, reason: Option<Reason>) {
        if matches!(reason, Some(Reason::COLD_BOOT | Reason::WARM_BOOT)) {
            self.state.forget_replies();
        }
        if reason == Some(Reason::COLD_BOOT) {
            for id in self.state.records.of_controllers() {
                self.state.release(self.core, id);
            }
            self.state.reports.clear();
            self.state.service.remind();
            self.state.root.reset();
            self.state.root.tune(self.state.endpoint.settings_mut());
        }
    }

    /// A termination is ephemeral, so out of service it is released (Q.1950 8.2.1.3).
    pub(super) fn change_termination_service(
        &mut self,
        command: &Command,
        (_, id): Target,
    ) -> Answer<Vec<Descriptor>> {
        let (order, change) = read(command)?;
        match order {
            Order::Restore(_) if change.reason_code() == Some(Reason::COLD_BOOT) => {
                self.state.release(self.core, id)
            }
            Order::Cancel(Some(Duration::ZERO)) => self.state.release(self.core, id),
            Order::Cancel(delay) => {
                self.state.records.withdraw(id, delay.map(|it| self.now + it));
            }
            Order::Restore(_) => self.state.records.withdraw(id, None),
            Order::HandOff => refuse!(COMMAND_NOT_ALLOWED, "only ROOT can be handed off"),
        }
        Ok(Vec::new())
    }
}
