//! A gateway without a kernel: the real model, dispatcher and pipelines, over maps in memory and on
//! a clock that the caller turns. There is no XDP program, so every frame is punted.

mod memory_maps;
mod pipelines;
mod site;

use std::{
    mem,
    net::SocketAddr,
    rc::Rc,
    sync::Arc,
    time::{Duration, Instant},
};

use trgw_gateway::{Change, Gateway, LocalPort, Policy, Realm, Remotes};
use trgw_media::{NoAnnouncements, Provisions, TonePlan};
use trgw_xdp::{
    layout::{Arrival, Backlog, Cause, Punt, Reach, RtpRewrite, Slot},
    packet::{LinkHeader, Packet},
    translation::Translation,
};

pub use self::memory_maps::MemoryMaps;
use self::{
    pipelines::Pipelines,
    site::{DEVICE, Site},
};
use crate::{
    maps::Maps,
    output::{Event, Totals},
    pipeline::Pipeline,
    time::Time,
};

/// The one realm's addresses. It has the ports 10000 to 10099 on each.
pub const ADDRESSES: [&str; 2] = ["192.0.2.1", "2001:db8::1"];

/// A gateway with one realm, whose remotes are all behind one link.
pub struct Simulation {
    /// The IP packets that it has sent, for the caller to take.
    pub sent: Vec<Vec<u8>>,
    /// The events that it has raised, for the caller to take. The model has had them.
    pub events: Vec<Event>,
    gateway: Gateway,
    site: Site,
    pipelines: Pipelines,
    provisions: Arc<Provisions>,
    /// The model's time when that of the pipelines is zero.
    epoch: Instant,
}

impl Simulation {
    /// One with so many `workers`, whose model's clock starts at `epoch`.
    pub fn new(translation: Translation, workers: usize, epoch: Instant) -> Result<Self, String> {
        let realm = Realm {
            name: "simulated".into(),
            interface: "eth0".into(),
            addresses: ADDRESSES.iter().flat_map(|text| text.parse()).collect(),
            ports: "10000-10099".parse()?,
            zero_traffic_class: false,
            emergency_reserve: 0,
            remotes: Remotes::default(),
        };
        let policy = Policy { port_rest: Duration::ZERO, max_calls: None, max_backlog: 1 };
        let gateway = Gateway::new(vec![realm], policy);
        let site = Site::new(gateway.realms(), translation, workers)?;
        let (tones, announcements) = (TonePlan::new("")?, Box::new(NoAnnouncements));
        let provisions = Arc::new(Provisions { tones, announcements });
        let pipelines = Pipelines::new(&site.maps, &site.shared, &provisions, Time(1_000_000_000));
        let (sent, events) = Default::default();
        Ok(Self { sent, events, gateway, site, pipelines, provisions, epoch })
    }

    /// The model.
    pub fn gateway(&self) -> &Gateway {
        &self.gateway
    }

    /// Runs `command` on the model, and passes its changes on. As in the daemon, a worker that is
    /// not waited for reads them later.
    pub fn command<T>(&mut self, command: impl FnOnce(&mut Gateway, Instant) -> T) -> T {
        let now = self.pipelines.now;
        let outcome = command(&mut self.gateway, self.epoch + now.since(Time(0)));
        for change in self.gateway.take_changes() {
            match change {
                Change::Bind(binding) => self.site.bind(&binding, now),
                Change::Unbind(port) => self.site.unbind(port, now),
            }
        }
        for plan in self.gateway.take_media_plans() {
            self.site.dispatcher.follow(plan);
        }
        self.site.dispatcher.flush(&mut self.pipelines);
        outcome
    }

    /// Replaces the maps and the pipelines, as a new daemon would, and restores the model's calls.
    pub fn restart(&mut self) -> Result<(), String> {
        let (shared, now) = (&self.site.shared, self.pipelines.now);
        self.site = Site::new(self.gateway.realms(), shared.translation, shared.workers)?;
        self.pipelines = Pipelines::new(&self.site.maps, &self.site.shared, &self.provisions, now);
        let restored = self.gateway.under(self.gateway.realms().to_vec(), self.epoch);
        self.gateway = restored.map_err(|(_, error)| error.to_string())?;
        for (port, checkpoint) in self.gateway.checkpoints() {
            self.site.dispatcher.restore(self.site.slot(port), checkpoint);
        }
        for binding in self.gateway.bindings() {
            self.site.bind(&binding, now);
        }
        self.command(|_, _| ());
        Ok(())
    }

    /// Sets how far the link to the remotes can be used, and its MTU.
    pub fn set_link(&mut self, reach: Reach, mtu: u16) {
        self.site.set_link(reach, mtu);
    }

    /// Takes in an Ethernet frame.
    pub fn receive(&mut self, frame: &[u8]) {
        self.pipelines.read_updates();
        self.receive_before_updates(frame);
    }

    /// The same, when its worker has yet to read the updates that nobody waited for.
    pub fn receive_before_updates(&mut self, frame: &[u8]) {
        if let Some((worker, record)) = self.punt(frame) {
            self.pipelines.all[worker].receive(&record, self.pipelines.now);
            self.collect();
        }
    }

    /// The worker and the record that XDP would punt `frame` with, unless the backlog is full.
    pub fn punt(&self, frame: &[u8]) -> Option<(usize, Vec<u8>)> {
        let (maps, packet) = (&self.site.maps, Packet::parse_frame(frame)?);
        let arrival =
            Arrival { device: DEVICE, vlan: LinkHeader::parse(frame)?.vlan, ..Arrival::default() };
        let (ip, port) = (packet.ip, packet.udp.destination.get());
        let (_, slot) = maps.directory().find(arrival, ip.family, ip.destination, port)?;
        let (sender, time) = (Backlog::sender(ip.source), self.pipelines.now.0);
        let cold = maps.cold_states().get(slot.0 as usize).filter(|_| slot != Slot::NONE);
        let punt = Punt { time, cause: Cause::FRAME, arrival, slot, sender };
        let worker = self.site.shared.assignments.get(slot).worker;
        let record = [bytemuck::bytes_of(&punt), frame].concat();
        maps.backlog().charge(cold, sender, frame.len()).then_some((worker, record))
    }

    /// Lets `duration` pass, and has each pipeline do what falls due.
    pub fn advance(&mut self, duration: Duration) {
        let end = self.pipelines.now + duration;
        loop {
            self.pipelines.read_updates();
            self.collect();
            let due = self.pipelines.all.iter().filter_map(Pipeline::deadline).min();
            let Some(now) = due.filter(|&due| due <= end) else { break };
            let now = now.max(self.pipelines.now);
            self.pipelines.now = now;
            for pipeline in &mut self.pipelines.all {
                pipeline.poll(now);
                pipeline.step(now, now);
            }
        }
        self.pipelines.now = end;
    }

    /// The pipeline of `worker`, and the time.
    pub fn pipeline(&mut self, worker: usize) -> (&mut Pipeline<Rc<MemoryMaps>>, Time) {
        (&mut self.pipelines.all[worker], self.pipelines.now)
    }

    /// What XDP would do to the RTP that comes to the gateway's `address`.
    pub fn rtp_rewrite(&self, address: SocketAddr) -> Option<RtpRewrite> {
        let slot = self.site.slot(LocalPort { realm: Default::default(), address });
        self.site.maps.cold_states().get(slot.0 as usize)?.rtp_rewrite.read()
    }

    /// What all pipelines have counted.
    pub fn totals(&self) -> Totals {
        let mut totals = Totals::default();
        for pipeline in &self.pipelines.all {
            totals.absorb(pipeline.totals());
        }
        totals
    }

    /// The bytes that have been punted and are not finished with.
    pub fn backlog(&self) -> u64 {
        self.site.maps.backlog().total()
    }

    /// Takes what the pipelines have produced, and tells the model as the daemon does.
    fn collect(&mut self) {
        self.pipelines.exchange();
        let mut events = Vec::new();
        for output in self.pipelines.all.iter_mut().map(Pipeline::output) {
            let output = mem::take(output);
            self.sent.extend(output.packets.iter().map(|(_, packet)| packet.to_vec()));
            events.extend(output.events);
        }
        for event in events {
            self.command(|gateway, now| match event.clone() {
                Event::Source { context, port, source } => {
                    _ = gateway.learn(context, port, source, now)
                }
                Event::Observed(leg, observation) => _ = gateway.observe(leg, observation, now),
                Event::Checkpoint(leg, checkpoint) => gateway.keep_checkpoint(leg, checkpoint),
                Event::ZeroChecksumFragment { .. } => {}
            });
            self.events.push(event);
        }
    }
}
