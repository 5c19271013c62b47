//! The end of a session, of one of its forks, or of an offer that was refused (TS 29.162 9.1.4).

use std::time::Duration;

use serde::{Deserialize, Serialize};
use trgw_gateway::{Commands, ContextId, Error as Refusal};

use super::Alg;
use crate::{Dialogue, Error, SipSession, session::stream_id};

/// The longest that a deleted session lasts.
pub const LONGEST_DELAY: Duration = Duration::from_secs(3600);

/// What a deletion did.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Deletion {
    /// The session has ended, or will once its delay is over.
    Session,
    /// A fork or a branch has ended, and others may still answer.
    Fork,
    /// An offer within a dialogue has been taken back, and the call goes on as it was.
    Offer,
}

impl Alg {
    /// Ends what `dialogue` names: with a to-tag or a branch that fork, if there are others; with a
    /// from-tag that session; and else every session of the call. A session that ends lasts for
    /// `delay` more, and an offer or an answer in that time saves it.
    pub fn delete(
        &mut self,
        core: &mut impl Commands,
        dialogue: Dialogue,
        delay: Duration,
    ) -> Result<Deletion, Error> {
        if delay > LONGEST_DELAY {
            return Err(Error::invalid("the delay of a deletion is at most an hour"));
        }
        let contexts = self.named(dialogue)?;
        if let [id] = contexts[..]
            && self.delete_fork(core, id, dialogue)?
        {
            return Ok(Deletion::Fork);
        }
        for id in contexts {
            match self.sessions.get(id).filter(|_| !delay.is_zero()) {
                None => self.end(core, id),
                Some(session) => {
                    let ending = Some(delay.max(Duration::from_millis(100)));
                    self.keep(core, id, SipSession { ending, ..session.clone() })?;
                }
            }
        }
        Ok(Deletion::Session)
    }

    /// Takes back the offer that the party with the from-tag has made within a dialogue, since it
    /// was refused (RFC 3261 14.1). False if it awaits no such answer.
    pub fn withdraw(
        &mut self,
        core: &mut impl Commands,
        dialogue: Dialogue,
    ) -> Result<bool, Error> {
        self.take_back(core, dialogue, false)
    }

    /// The same for a message that `may_be_bye` instead.
    pub(crate) fn take_back(
        &mut self,
        core: &mut impl Commands,
        dialogue: Dialogue,
        may_be_bye: bool,
    ) -> Result<bool, Error> {
        dialogue.check(2)?;
        let (id, session) = self.find(dialogue).ok_or_else(Error::unknown_call)?;
        if !self.awaits_answer(dialogue) {
            return Ok(false);
        }
        let mut session = SipSession { may_be_over: may_be_bye, ..session.clone() };
        let party = match session.fork(dialogue.from_tag) {
            Some((exit, fork)) if *session.opener.tag != *dialogue.from_tag => {
                &mut session.exits[exit].forks[fork].party
            }
            _ => &mut session.opener,
        };
        let before = party.before.take().unwrap_or_default();
        party.set_lines(&before);
        party.end_offer();
        self.keep(core, id, session).map(|()| true)
    }

    /// Whether the party with the from-tag has an offer out within a dialogue.
    pub(crate) fn awaits_answer(&self, dialogue: Dialogue) -> bool {
        let party = self.find(dialogue).and_then(|(_, session)| session.party(dialogue.from_tag));
        party.is_some_and(|party| party.before.is_some())
    }

    /// The contexts of the session that `dialogue` names, or without a tag of all those of its call.
    pub(crate) fn named(&self, dialogue: Dialogue) -> Result<Vec<ContextId>, Error> {
        dialogue.check(1)?;
        let Dialogue { call_id, from_tag, to_tag, .. } = dialogue;
        let contexts: Vec<_> = if to_tag.is_empty() {
            let sessions = self.sessions.of_call(call_id);
            let named =
                sessions.filter(|(_, it)| from_tag.is_empty() || it.party(from_tag).is_some());
            named.map(|(context, _)| context).collect()
        } else {
            self.find(dialogue).map(|(context, _)| context).into_iter().collect()
        };
        if contexts.is_empty() { Err(Error::unknown_call()) } else { Ok(contexts) }
    }

    /// Ends the branch or the fork that `dialogue` names. False if it names none, or the last.
    fn delete_fork(
        &mut self,
        core: &mut impl Commands,
        id: ContextId,
        dialogue: Dialogue,
    ) -> Result<bool, Error> {
        let Some(session) = self.sessions.get(id) else { return Ok(false) };
        let is_opener = *session.opener.tag == *dialogue.from_tag;
        let tag = if is_opener { dialogue.to_tag } else { dialogue.from_tag };
        let names_branch = session.exits.iter().any(|exit| exit.has_branch(dialogue.branch));
        // A callee sends BYE only once it has won the call (RFC 3261 15), so the others are gone.
        let is_winner = !is_opener && session.current().is_some_and(|it| *it.party.tag == *tag);
        if !names_branch && (dialogue.to_tag.is_empty() || is_winner) {
            return Ok(false);
        }
        let mut session = session.clone();
        let own =
            session.fork(tag).map(|(exit, fork)| session.exits[exit].forks[fork].branch.clone());
        let branch =
            if names_branch { dialogue.branch } else { own.as_deref().unwrap_or_default() };
        for exit in &mut session.exits {
            exit.forks.retain(|fork| {
                *fork.party.tag != *tag && !(names_branch && *fork.branch == *branch)
            });
            if exit.forks.iter().all(|fork| *fork.branch != *branch) {
                let named = exit.branches.iter_mut().filter(|it| *it.name == *branch);
                named.for_each(|it| it.is_deleted = true);
            }
        }
        if !session.exits.iter().any(|exit| exit.is_in_use()) {
            return Ok(false);
        }
        // An exit without named branches may have an offer out that nothing here knows of.
        let spent = session.exits.iter().position(|it| !it.is_in_use() && !it.branches.is_empty());
        let spent = spent.map(|place| session.exits.remove(place));
        if let Some((spent, heir)) = spent.as_ref().zip(session.exits.first_mut()) {
            heir.branches.extend_from_slice(&spent.branches);
        }
        self.keep(core, id, session)?;
        if let Some(exit) = spent {
            core.subtract(id, exit.side.termination).ok();
        }
        Ok(true)
    }

    /// Puts a changed session in force.
    fn keep(
        &mut self,
        core: &mut impl Commands,
        id: ContextId,
        mut session: SipSession,
    ) -> Result<(), Error> {
        match self.enforce(core, Some(id), &mut session, &[], false) {
            // Another call has a port that a fork gave up, so no later fork can have that line.
            Err(Refusal::PortTaken { .. }) => {
                let context = core.gateway().context(id)?;
                let termination = session.side.of(context);
                for (index, line) in session.opener.lines.iter_mut().enumerate() {
                    let id = stream_id(index);
                    line.take_if(|_| termination.and_then(|it| it.stream(id)).is_none());
                }
                self.enforce(core, Some(id), &mut session, &[], false)
            }
            outcome => outcome,
        }?;
        self.sessions.insert(id, session);
        Ok(())
    }
}
