//! The model joined to the datapath: a command here is obeyed by packets when it returns.

use std::{
    sync::Arc,
    time::{Duration, Instant, SystemTime},
};

use tokio::sync::broadcast;
use trgw_datapath::{self as datapath, Datapath, PortStatistics, Settings};
use trgw_gateway::{
    ContextId, Error, Gateway, LocalPort, NewTermination, Stream, StreamRequest, Termination,
    TerminationId,
};

use super::{Event, Happening};

/// The counters of a stream's two ports.
#[derive(Clone, Copy, Debug)]
pub struct StreamCounters {
    pub media: PortStatistics,
    pub rtcp: PortStatistics,
}

/// A termination at one moment, with all that a front end says of it.
#[derive(Clone, Debug)]
pub struct Snapshot {
    pub context: ContextId,
    pub termination: Termination,
    pub realm: String,
    pub age: Duration,
    /// In the order of the streams.
    pub counters: Vec<StreamCounters>,
}

pub struct Core {
    gateway: Gateway,
    datapath: Datapath,
    settings: Settings,
    started: Instant,
    events: broadcast::Sender<Arc<Event>>,
}

impl Core {
    pub(super) fn new(
        gateway: Gateway,
        datapath: Datapath,
        settings: Settings,
        events: broadcast::Sender<Arc<Event>>,
    ) -> Self {
        let started = Instant::now();
        Self { gateway, datapath, settings, started, events }
    }

    pub fn gateway(&self) -> &Gateway {
        &self.gateway
    }

    pub fn datapath(&self) -> &Datapath {
        &self.datapath
    }

    pub fn settings(&self) -> Settings {
        self.settings
    }

    pub fn uptime(&self) -> Duration {
        self.started.elapsed()
    }

    /// Adds terminations to `context` or to a new one, and returns them.
    pub fn add(
        &mut self,
        context: Option<ContextId>,
        requests: &[NewTermination],
    ) -> Result<Vec<Snapshot>, Error> {
        let context = self.gateway.add(context, requests, Instant::now())?;
        self.obey();
        let mut added = self.call(context)?;
        added.drain(..added.len() - requests.len());
        added.iter().for_each(|added| self.announce(|| Happening::Added(added.clone())));
        Ok(added)
    }

    pub fn modify(
        &mut self,
        context: ContextId,
        termination: TerminationId,
        streams: &[StreamRequest],
    ) -> Result<Snapshot, Error> {
        self.gateway.modify(context, termination, streams, Instant::now())?;
        self.obey();
        let modified = self
            .snapshot(context, self.gateway.context(context)?.termination(termination)?.clone());
        self.announce(|| Happening::Modified(modified.clone()));
        Ok(modified)
    }

    /// Releases one termination or all, and returns them with their final counters.
    pub fn subtract(
        &mut self,
        context: ContextId,
        termination: Option<TerminationId>,
    ) -> Result<Vec<Snapshot>, Error> {
        let released = self.gateway.subtract(context, termination, Instant::now())?;
        self.obey();
        let released: Vec<_> =
            released.into_iter().map(|gone| self.snapshot(context, gone)).collect();
        released.iter().for_each(|gone| self.announce(|| Happening::Released(gone.clone())));
        Ok(released)
    }

    /// The terminations of `context`.
    pub fn call(&self, context: ContextId) -> Result<Vec<Snapshot>, Error> {
        let terminations = self.gateway.context(context)?.terminations.iter();
        Ok(terminations.map(|termination| self.snapshot(context, termination.clone())).collect())
    }

    /// Takes in what the datapath has noticed.
    pub(super) fn report(&mut self, event: datapath::Event) {
        let name = |realm: trgw_gateway::RealmId| self.gateway.realms()[realm.0].name.clone();
        let happening = match event {
            datapath::Event::Realm(realm, state) => {
                let (name, fault) = (name(realm), state.fault);
                match &fault {
                    Some(fault) => tracing::warn!(realm = name, fault, "realm down"),
                    None => tracing::info!(realm = name, "realm up"),
                }
                Happening::Realm { name, fault }
            }
            datapath::Event::ZeroChecksumFragment { source, destination } => {
                let (realm, destination) = (name(destination.realm), destination.address);
                tracing::warn!(realm, %source, %destination, "dropped a fragmented datagram with UDP checksum 0");
                Happening::ZeroChecksumFragment { realm, source, destination }
            }
        };
        self.announce(|| happening);
    }

    fn obey(&mut self) {
        self.datapath.apply(&self.gateway.take_changes());
    }

    fn snapshot(&self, context: ContextId, termination: Termination) -> Snapshot {
        let realm = termination.realm;
        let port = |address| self.datapath.port_statistics(LocalPort { realm, address });
        let counters = |stream: &Stream| StreamCounters {
            media: port(stream.local),
            rtcp: port(stream.local_rtcp()),
        };
        Snapshot {
            context,
            realm: self.gateway.realms()[realm.0].name.clone(),
            age: termination.created.elapsed(),
            counters: termination.streams.iter().map(counters).collect(),
            termination,
        }
    }

    fn announce(&self, happening: impl FnOnce() -> Happening) {
        if self.events.receiver_count() > 0 {
            let (time, happening) = (SystemTime::now(), happening());
            // The last watcher may just have left.
            self.events.send(Arc::new(Event { time, happening })).ok();
        }
    }
}
