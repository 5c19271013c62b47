//! What the front end must know again after a restart.

use std::{borrow::Cow, collections::BTreeSet, mem, time::Instant};

use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;
use trgw_gateway::{Context, Moment, TerminationId};
use trgw_h248::{Encoding, Message, Request, Transaction, TransactionId, transaction::Ticket};

use super::FrontEnd;
use crate::{SavedRoot, records::Record, reports::Subject};

/// What H.248 says of a termination, beyond what the model does.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SavedRecord<'a>(Cow<'a, Record>);

/// What the controller has yet to be told of a termination, as one request in text.
#[derive(Debug, Serialize, Deserialize)]
pub struct SavedReports(ByteBuf);

/// A message, and the replies that its requests got.
#[derive(Debug, Serialize, Deserialize)]
pub struct Exchange {
    message: ByteBuf,
    replies: Vec<(u32, ByteBuf)>,
    /// When a repeat no longer counts as one.
    pub until: Moment,
}

/// What has changed since it was last taken.
#[derive(Debug, Default)]
pub struct Unsaved {
    /// The terminations whose [`FrontEnd::saved_record`] is new, changed or gone.
    pub records: BTreeSet<TerminationId>,
    /// The same for [`FrontEnd::saved_reports`].
    pub reports: BTreeSet<TerminationId>,
    /// ROOT, if a controller has changed it.
    pub root: Option<SavedRoot>,
    /// Whether the exchanges that were saved before count no longer.
    pub forgets_exchanges: bool,
}

impl Unsaved {
    /// Whether nothing has.
    pub fn is_empty(&self) -> bool {
        let Self { records, reports, root, forgets_exchanges } = self;
        records.is_empty() && reports.is_empty() && root.is_none() && !forgets_exchanges
    }
}

/// All that was saved.
#[derive(Debug, Default)]
pub struct Saved {
    /// The records of terminations that exist.
    pub records: Vec<(TerminationId, SavedRecord<'static>)>,
    /// The reports that were not answered.
    pub reports: Vec<(TerminationId, SavedReports)>,
    /// ROOT, if a controller ever changed it.
    pub root: Option<SavedRoot>,
    /// The exchanges, the oldest first.
    pub exchanges: Vec<Exchange>,
}

/// The requests that one message had run. Repeats are not among them.
#[derive(Debug, Default)]
pub struct Handled {
    pub(super) tickets: Vec<Ticket>,
}

impl FrontEnd {
    /// Goes on from what was `saved`, and registers as a warm restart. Call it before all else.
    pub fn resume(&mut self, saved: Saved) {
        self.state.association.is_warm = true;
        for (id, record) in saved.records {
            self.state.records.restore(id, record.0.into_owned());
        }
        for (id, SavedReports(text)) in saved.reports {
            for transaction in Message::decode(&text).iter().flat_map(Message::transactions) {
                let Transaction::Request(Request { actions, .. }) = transaction else { continue };
                actions
                    .iter()
                    .for_each(|it| self.state.reports.push(Subject::Termination(id), it.clone()));
            }
        }
        if let Some(root) = saved.root {
            self.state.root.restore(root);
        }
        self.state.root.tune(self.state.endpoint.settings_mut());
        for Exchange { message, replies, until } in saved.exchanges {
            let reply = |TransactionId(id)| Some(&replies.iter().find(|it| it.0 == id)?.1[..]);
            self.state.endpoint.recall(&message, reply, until.0);
        }
    }

    /// Takes what is to be saved before the next output is sent.
    pub fn take_unsaved(&mut self) -> Unsaved {
        Unsaved {
            records: mem::take(&mut self.state.records.unsaved),
            reports: mem::take(&mut self.state.reports.unsaved),
            root: self.state.root.take_unsaved(),
            forgets_exchanges: mem::take(&mut self.state.forgets_exchanges),
        }
    }

    /// What is to be saved of the termination `id`, if anything.
    pub fn saved_record(&self, id: TerminationId) -> Option<SavedRecord<'_>> {
        self.state.records.get(id).map(Cow::Borrowed).map(SavedRecord)
    }

    /// The reports of the termination `id` that are to be saved, if any.
    pub fn saved_reports(&self, id: TerminationId) -> Option<SavedReports> {
        let actions = Some(Vec::from_iter(self.state.reports.lasting(id).cloned()))
            .filter(|it| !it.is_empty())?;
        let request = Transaction::Request(Request { id: TransactionId(1), actions });
        let message = Message::new(3, "trgw".parse().ok()?, vec![request]);
        Some(SavedReports(message.encode(Encoding::Compact).ok()?.into()))
    }

    /// What lets a repeat of `message` be answered after a restart, if it had requests.
    pub fn exchange(
        &mut self,
        now: Instant,
        message: &[u8],
        handled: &Handled,
    ) -> Option<Exchange> {
        let stored = |ticket: &Ticket| {
            Some((ticket.id.0, self.state.endpoint.stored_reply(ticket)?.to_vec().into()))
        };
        let replies: Vec<_> = handled.tickets.iter().filter_map(stored).collect();
        let until = Moment(now + self.state.endpoint.settings_mut().long_timer);
        (!replies.is_empty()).then(|| Exchange { message: message.to_vec().into(), replies, until })
    }

    /// Takes back the replies to a message whose `calls` could not be saved, and are about to be
    /// released. The controller never learns of them: it will ask again, and be refused.
    pub fn retract<'a>(&mut self, handled: &Handled, calls: impl Iterator<Item = &'a Context>) {
        for ticket in &handled.tickets {
            self.state.endpoint.forget_reply(ticket);
        }
        for termination in calls.flat_map(|call| &call.terminations) {
            self.state.records.remove(termination.id);
            self.state.reports.forget(Subject::Termination(termination.id));
        }
    }
}
