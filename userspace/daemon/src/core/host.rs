//! What the model runs on in the daemon.

use trgw_datapath::{self as datapath, Datapath, DropReason, PacketEvent};
use trgw_gateway::{
    Activity, Backend, Error, Event, Gateway, LocalPort, PortCounters, TerminationRequest,
};
use trgw_store::{Answer, Answers, Store};

use super::reports::{Report, Reports};
use crate::settings::Settings;

pub type Core = trgw_gateway::Core<Host>;

pub struct Host {
    pub datapath: Datapath,
    pub settings: datapath::Settings,
    pub store: Store,
    pub answers: Answers,
    reports: Reports,
    /// How often the datapath has been rebuilt. What an earlier one reports is about other realms.
    generation: u64,
}

impl Host {
    /// Starts the datapath with the calls of `gateway`.
    pub fn start(
        gateway: &Gateway,
        store: Store,
        settings: &Settings,
        reports: Reports,
    ) -> anyhow::Result<Self> {
        let pins = settings.pin_folder.as_deref();
        Ok(Self {
            datapath: Datapath::start(
                gateway,
                settings.datapath,
                &settings.provisions,
                pins,
                reports.sink(0),
            )?,
            settings: settings.datapath,
            store,
            answers: Answers::default(),
            reports,
            generation: 0,
        })
    }

    /// Binds all calls of `gateway` anew, in new maps if its realms need them.
    pub fn rebind(&mut self, gateway: &Gateway) -> anyhow::Result<()> {
        if self.datapath.fits(gateway.realms()) {
            self.datapath.bind_all(gateway);
        } else {
            self.datapath.rebuild(gateway, self.reports.sink(self.generation + 1))?;
            self.generation += 1;
        }
        Ok(())
    }

    /// Keeps `answer` for a repeat of its request.
    pub fn remember(&mut self, answer: &impl Answer) {
        self.answers.remember(&mut self.store, answer);
    }

    /// Has `core` take in what was noticed about its packets.
    pub fn take_report(core: &mut Core, report: Report) {
        if report.is_about_realms() && report.generation != core.backend.generation {
            return;
        }
        match report.event {
            datapath::Event::Realm(realm, state) => core.set_realm_state(realm, state.fault),
            datapath::Event::Addresses(host) => core.gateway.set_host_addresses(host),
            datapath::Event::Packet(event) => Self::take_packet_event(core, event),
        }
    }

    fn take_packet_event(core: &mut Core, event: PacketEvent) {
        match event {
            PacketEvent::Source { context, port, source } => core.learn(context, port, source),
            PacketEvent::Observed(leg, observation) => {
                core.gateway.observe(leg, observation, core.now);
                core.flush();
            }
            PacketEvent::Checkpoint(leg, checkpoint) => {
                core.gateway.keep_checkpoint(leg, checkpoint)
            }
            PacketEvent::ZeroChecksumFragment { source, destination } => {
                let realm = core.gateway.realms()[destination.realm.0].name.clone();
                let destination = destination.address;
                core.announce(Event::ZeroChecksumFragment { realm, source, destination });
            }
        }
    }
}

impl Backend for Host {
    fn apply(&mut self, gateway: &mut Gateway) {
        self.datapath.apply(&gateway.take_changes(), gateway.take_media_plans());
    }

    fn counters(&self, port: LocalPort) -> PortCounters {
        let counted = self.datapath.port_statistics(port);
        let by_filter = [DropReason::SourceAddress, DropReason::SourcePort];
        let dropped = DropReason::ALL.iter().zip(counted.dropped);
        let filtered = dropped.filter(|(reason, _)| by_filter.contains(reason));
        PortCounters {
            packets_received: counted.received.packets,
            octets_received: counted.received.octets,
            packets_sent: counted.sent.packets,
            octets_sent: counted.sent.octets,
            dropped: counted.dropped.iter().sum(),
            filtered: filtered.map(|(_, count)| count).sum(),
            expected: counted.reception.expected,
            lost: counted.reception.lost,
            jitter: counted.reception.jitter,
        }
    }

    fn activity(&self, port: LocalPort) -> Activity {
        self.datapath.activity(port)
    }

    fn check(&self, request: &TerminationRequest) -> Result<(), Error> {
        for name in request.announcements() {
            let refusal = |why| Error::UnplayableAnnouncement { name: name.into(), why };
            self.datapath.provisions().announcements.check(name).map_err(refusal)?;
        }
        Ok(())
    }

    fn admit_call(&mut self) -> Result<(), Error> {
        self.store.obstacle().map_or(Ok(()), |cause| Err(Error::Unrecorded(cause)))
    }
}
