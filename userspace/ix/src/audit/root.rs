//! What an audit says of ROOT.

use trgw_gateway::Gateway;
use trgw_h248::{
    BufferControl, Descriptor, Events, Media, PackageVersion, Parameter, ServiceState,
    TerminationState,
};

use super::Subject;
use crate::{
    packages,
    root::{Root, SETTABLE, limits},
};

/// The values of ROOT.
pub(crate) struct RootView<'a>(pub &'a Root, pub &'a Gateway);

impl Subject for RootView<'_> {
    fn media(&self) -> Media {
        let Self(root, gateway) = self;
        let settable = SETTABLE.iter().zip(root.values);
        let settable = settable.map(|(&(name, _), value)| Parameter::new(name, value));
        let realms = Parameter::list("ipra/ar", root.watch.available_realms(gateway));
        let state = TerminationState {
            service_state: Some(match gateway.service() {
                trgw_gateway::ServiceState::In | trgw_gateway::ServiceState::Draining => {
                    ServiceState::InService
                }
                trgw_gateway::ServiceState::Out => ServiceState::OutOfService,
            }),
            buffer: Some(BufferControl::Off),
            properties: limits(gateway).into_iter().chain(settable).chain([realms]).collect(),
        };
        Media { state: Some(state), streams: Vec::new() }
    }

    fn events(&self) -> Events {
        self.0.watch.write()
    }

    fn digit_maps(&self) -> Vec<Descriptor> {
        self.0.digit_maps.describe()
    }

    fn packages(&self) -> Vec<PackageVersion> {
        packages::realised(true)
    }
}
