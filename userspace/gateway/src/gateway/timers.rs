//! What happens as time passes.

use std::time::{Duration, Instant};

use super::Gateway;
use crate::{
    flow::LocalPort,
    ids::{ContextId, RealmId, TerminationId},
    supervision::{Activity, Alarm, AlarmKind},
};

/// How long a realm must stay down before its bearers count as released. A flap ends no call.
const GRACE: Duration = Duration::from_secs(3);
/// How many terminations, and how many contexts, one poll looks at.
const BATCH: usize = 256;

/// A realm that is down, and whose terminations have not all been reported yet.
#[derive(Clone, Copy, Debug)]
pub(super) struct Outage {
    realm: RealmId,
    due: Instant,
    /// The last context that has been looked at.
    reached: Option<ContextId>,
}

impl Gateway {
    /// Notes that `realm` has gone down or come up.
    pub fn set_realm_up(&mut self, realm: RealmId, up: bool, now: Instant) {
        self.down[realm.0] = !up;
        self.outages.retain(|outage| outage.realm != realm);
        self.stranded.retain(|&(_, own, _)| own != realm);
        if !up {
            self.outages.push(Outage { realm, due: now + GRACE, reached: None });
        }
    }

    /// Takes over which realms are down, and what is yet to be reported of that, by their names.
    pub(super) fn inherit_outages(&mut self, earlier: &Self) {
        let ids: Vec<_> =
            earlier.realms.iter().map(|it| self.realm_named(Some(&it.name)).ok()).collect();
        for (id, &down) in ids.iter().zip(&earlier.down) {
            if let Some(id) = id {
                self.down[id.0] = down;
            }
        }
        let outages = earlier.outages.iter();
        self.outages =
            outages.filter_map(|it| Some(Outage { realm: ids[it.realm.0]?, ..*it })).collect();
        let stranded = earlier.stranded.iter();
        self.stranded =
            stranded.filter_map(|&(due, realm, id)| Some((due, ids[realm.0]?, id))).collect();
    }

    /// Whether the host has any address of any realm.
    pub fn has_an_address(&self) -> bool {
        self.realms.iter().flat_map(|realm| &realm.addresses).any(|it| self.host.own.contains(it))
    }

    /// Whether `realm` is up, as far as it has been told.
    pub fn is_realm_up(&self, realm: RealmId) -> bool {
        !self.down[realm.0]
    }

    /// Notes a new termination. If its realm is down and has been reported, it has a grace of its own.
    pub(super) fn welcome(&mut self, id: TerminationId, realm: RealmId, now: Instant) {
        if self.down[realm.0] && self.outages.iter().all(|outage| outage.realm != realm) {
            self.stranded.push_back((now + GRACE, realm, id));
        }
    }

    /// Restarts the heartbeat of `termination`, for a command that only asks about it.
    pub fn touch(&mut self, termination: TerminationId, now: Instant) {
        let context = self.owners.get(&termination).and_then(|id| self.contexts.get(id));
        if let Some(context) = context
            && let Ok(termination) = context.termination(termination)
        {
            self.supervision.touch(termination, now);
            if termination.heartbeat.is_some() {
                self.unsaved.contexts.insert(context.id);
            }
        }
    }

    /// When [`Self::poll`] next has work.
    pub fn next_deadline(&self) -> Option<Instant> {
        let timer = self.supervision.next().map(|(due, _)| due);
        let stranded = self.stranded.front().map(|&(due, ..)| due);
        let others = [timer, stranded, self.bearers.next_deadline()].into_iter().flatten();
        self.outages.iter().map(|outage| outage.due).chain(others).min()
    }

    /// Does a batch of what is due, reading counters through `activity`. A bearer that times
    /// out leaves changes and events, as a command does.
    pub fn poll(&mut self, now: Instant, activity: impl Fn(LocalPort) -> Activity) -> Vec<Alarm> {
        self.expire_bearers(now);
        let mut alarms = self.report_outage(now);
        while let Some((.., termination)) = self.stranded.pop_front_if(|(due, ..)| *due <= now) {
            if let Some(&context) = self.owners.get(&termination) {
                alarms.push(Alarm { context, termination, kind: AlarmKind::BearerReleased });
            }
        }
        for _ in 0..BATCH {
            let Some((_, id)) = self.supervision.next().filter(|&(due, _)| due <= now) else {
                break;
            };
            let context = self.owners.get(&id).and_then(|owner| self.contexts.get(owner));
            let Some((context, Ok(termination))) = context.map(|own| (own.id, own.termination(id)))
            else {
                self.supervision.forget(id);
                continue;
            };
            let before = self.supervision.silence(id);
            let kinds = self.supervision.review(termination, now, &activity);
            let is_new_silence = self.supervision.silence(id).is_some_and(|it| Some(it) != before);
            if is_new_silence || kinds.contains(&AlarmKind::Heartbeat) {
                self.unsaved.contexts.insert(context);
            }
            alarms.extend(kinds.into_iter().map(|kind| Alarm { context, termination: id, kind }));
        }
        alarms
    }

    fn report_outage(&mut self, now: Instant) -> Vec<Alarm> {
        let Some(index) = self.outages.iter().position(|outage| outage.due <= now) else {
            return Vec::new();
        };
        let mut outage = self.outages.remove(index);
        let mut alarms = Vec::new();
        for context in self.contexts(outage.reached.take()).take(BATCH) {
            outage.reached = Some(context.id);
            let affected =
                context.terminations.iter().filter(|member| member.realm == outage.realm);
            let kind = AlarmKind::BearerReleased;
            alarms.extend(affected.map(|member| Alarm {
                context: context.id,
                termination: member.id,
                kind,
            }));
        }
        if outage.reached.is_some() {
            self.outages.push(outage);
        }
        alarms
    }
}
