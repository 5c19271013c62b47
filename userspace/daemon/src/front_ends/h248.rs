//! The H.248 front end's place on the control thread.

use std::{
    collections::BTreeSet,
    iter,
    net::SocketAddr,
    time::{Instant, SystemTime},
};

use tokio::sync::{mpsc, oneshot};
use trgw_gateway::TerminationId;
use trgw_h248::MessageId;
use trgw_ix::{FrontEnd, Handled, Output, SavedRecord, Settings};
use trgw_store::{Kind, Saved};

use super::answers::H248Answer;
use crate::core::Core;

pub struct H248 {
    pub front_end: FrontEnd,
    /// The terminations whose records have changed, and with them the rows of their calls.
    pub(super) unsaved_records: BTreeSet<TerminationId>,
    mid: MessageId,
    settings: Settings,
    transport: mpsc::Sender<Output>,
    /// Dropped once the controller knows that the gateway stops.
    leaving: Option<oneshot::Sender<()>>,
}

impl H248 {
    /// `None` if `settings` name no controller.
    pub fn new(
        mid: MessageId,
        settings: Settings,
        transport: mpsc::Sender<Output>,
    ) -> Option<Self> {
        let epoch = (Instant::now(), SystemTime::now());
        let front_end = FrontEnd::new(mid.clone(), settings.clone(), epoch)?;
        Some(Self {
            front_end,
            unsaved_records: BTreeSet::new(),
            mid,
            settings,
            transport,
            leaving: None,
        })
    }

    /// One that starts afresh from what was `saved`.
    pub(super) fn resumed(
        self,
        saved: &mut Saved,
        records: Vec<(TerminationId, SavedRecord<'static>)>,
    ) -> Option<Self> {
        let mut fresh = Self::new(self.mid, self.settings, self.transport)?;
        if saved.is_warm {
            let root = saved.take_one(Kind::H248Root);
            let exchanges = saved.take(Kind::H248Exchange).map(|(_, H248Answer(it))| it).collect();
            let reports = saved.take(Kind::H248Reports);
            let reports = reports.map(|(id, it)| (TerminationId(id as u32), it)).collect();
            fresh.front_end.resume(trgw_ix::Saved { records, reports, root, exchanges });
        }
        Some(fresh)
    }

    /// Runs a message. If it changes anything, its replies go into the cache of answers.
    pub fn handle_message(&mut self, core: &mut Core, peer: SocketAddr, message: &[u8]) -> Handled {
        let now = core.now;
        let handled = self.front_end.handle_message(core, now, peer, message);
        if (self.save(core) || core.gateway.has_unsaved())
            && let Some(exchange) = self.front_end.exchange(now, message, &handled)
        {
            core.backend.remember(&H248Answer(exchange));
        }
        handled
    }

    /// Leaves its own rows in the store, and returns whether anything had changed.
    pub(super) fn save(&mut self, core: &mut Core) -> bool {
        let (unsaved, store) = (self.front_end.take_unsaved(), &mut core.backend.store);
        self.unsaved_records.extend(&unsaved.records);
        for &id in &unsaved.reports {
            store.set(Kind::H248Reports, id.0.into(), self.front_end.saved_reports(id));
        }
        if let Some(root) = &unsaved.root {
            store.set(Kind::H248Root, 0, Some(root));
        }
        if unsaved.forgets_exchanges {
            store.delete_notes(Kind::H248Exchange);
        }
        !unsaved.is_empty()
    }

    /// Takes what it has for the transport so far.
    pub fn take_outputs(&mut self) -> Vec<Output> {
        iter::from_fn(|| self.front_end.next_output()).collect()
    }

    /// Hands `outputs` to the transport. Call it once what they tell of is recorded.
    pub fn send(&self, outputs: Vec<Output>) {
        for output in outputs {
            self.transport.try_send(output).ok();
        }
    }

    /// The same for what it sends of its own accord.
    pub fn release(&mut self) {
        let outputs = self.take_outputs();
        self.send(outputs);
        self.leaving.take_if(|_| !self.front_end.is_reporting());
    }

    /// The receiver ends once the controller has answered.
    pub fn take_leave(&mut self) -> oneshot::Receiver<()> {
        let (leaving, answered) = oneshot::channel();
        self.front_end.take_leave();
        self.leaving = Some(leaving);
        answered
    }
}
