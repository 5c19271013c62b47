//! The model without a datapath, driven as the daemon drives it.

use std::time::{Duration, Instant};

use trgw_gateway::{
    Activity, BearerEvent, ContextId, ContextRequest, Error, Gateway, Policy, Realm, RealmId,
    ServiceState, Termination, TerminationId, TerminationRequest,
};
use trgw_ix::{Calls, Notice, Usage};

pub struct Model {
    pub gateway: Gateway,
    pub now: Instant,
    pub notices: Vec<Notice>,
    /// What every stream has counted.
    pub usage: Usage,
    /// What every port has.
    pub activity: Activity,
}

impl Model {
    pub fn new(max_calls: Option<usize>) -> Self {
        let realm = |name: &str, addresses: [&str; 2]| Realm {
            name: name.into(),
            interface: name.into(),
            addresses: addresses.map(|address| address.parse().unwrap()).into(),
            ports: "10000-10999".parse().unwrap(),
            zero_traffic_class: false,
            emergency_reserve: 0,
            remotes: Default::default(),
        };
        let realms = vec![
            realm("peer", ["192.0.2.1", "2001:db8:a::1"]),
            realm("ims", ["198.51.100.1", "2001:db8:b::1"]),
        ];
        let gateway =
            Gateway::new(realms, Policy { port_rest: Duration::ZERO, max_calls, max_backlog: 100 });
        let (notices, usage, activity) = Default::default();
        Self { gateway, now: Instant::now(), notices, usage, activity }
    }

    pub fn set_realm(&mut self, realm: usize, up: bool) {
        self.gateway.set_realm_up(RealmId(realm), up, self.now);
        self.notices.push(Notice::Realm { realm: RealmId(realm), up });
    }

    pub fn run_timers(&mut self) -> Option<Instant> {
        let alarms = self.gateway.poll(self.now, |_| self.activity);
        self.notices.extend(alarms.into_iter().map(Notice::Alarm));
        self.notices.extend(self.gateway.take_bearer_events().into_iter().map(Notice::Bearer));
        self.notices.extend(self.gateway.take_media_events().into_iter().map(Notice::Media));
        if self.gateway.service() == ServiceState::Out {
            self.targets().into_iter().for_each(|target| _ = self.subtract(target).unwrap());
        }
        self.gateway.next_deadline()
    }

    pub fn targets(&self) -> Vec<(ContextId, TerminationId)> {
        let contexts = self.gateway.contexts(None);
        contexts.flat_map(|it| it.members().into_iter().map(|id| (it.id, id))).collect()
    }
}

impl Calls for Model {
    fn gateway(&self) -> &Gateway {
        &self.gateway
    }

    fn add(
        &mut self,
        context: Option<ContextId>,
        attributes: &ContextRequest,
        request: TerminationRequest,
    ) -> Result<(ContextId, TerminationId), Error> {
        let context = self.gateway.add(context, attributes, &[request], self.now)?;
        Ok((context, self.gateway.context(context)?.members().pop().unwrap()))
    }

    fn modify(
        &mut self,
        (context, id): (ContextId, TerminationId),
        request: &TerminationRequest,
    ) -> Result<(), Error> {
        self.gateway.modify(context, id, request, self.now)?;
        self.notices.push(Notice::Modified(id));
        Ok(())
    }

    fn move_termination(
        &mut self,
        mover: (ContextId, TerminationId),
        to: Option<ContextId>,
        attributes: &ContextRequest,
        request: &TerminationRequest,
    ) -> Result<ContextId, Error> {
        self.gateway.move_termination(mover, to, attributes, request, self.now)
    }

    fn configure(&mut self, context: ContextId, attributes: &ContextRequest) -> Result<(), Error> {
        self.gateway.configure(context, attributes, self.now)
    }

    fn subtract(&mut self, (context, id): (ContextId, TerminationId)) -> Result<Vec<Usage>, Error> {
        let released = self.gateway.subtract(context, Some(id), self.now)?;
        self.notices.push(Notice::Released(context, id));
        Ok(self.usage(&released[0]))
    }

    fn usage(&self, termination: &Termination) -> Vec<Usage> {
        vec![self.usage; termination.streams.len()]
    }

    fn touch(&mut self, termination: TerminationId) {
        self.gateway.touch(termination, self.now);
    }

    fn take_bearer_events(&mut self) -> Vec<BearerEvent> {
        self.gateway.take_bearer_events()
    }

    fn set_service(&mut self, service: ServiceState) {
        self.gateway.set_service(service);
    }
}
