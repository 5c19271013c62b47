//! Offers, answers and the end of a session. Each edits a copy of its session, has the model follow
//! that copy in one command, and keeps it only if the model does.

mod answer;
mod deletion;
mod offer;
mod plan;
mod spiral;

use std::collections::BTreeSet;

use trgw_gateway::{
    Alarm, AlarmKind, Commands, Context, ContextId, ContextRequest, Event, Gateway, IpVersion,
    RealmId,
};

pub use self::deletion::{Deletion, LONGEST_DELAY};
use crate::{
    Dialogue, Error, Options, Settings, SipSession,
    description::{Description, EcnEdit, LineEdit, Rewrite},
    session::{Fork, Party, Side, stream_id},
    sessions::Sessions,
};

/// The most forks, and the most named branches, of one session.
const MOST_FORKS: usize = 64;

/// Every session.
#[derive(Debug, Default)]
pub struct Alg {
    settings: Settings,
    pub(crate) sessions: Sessions,
}

/// An offer or an answer to pass on.
pub struct Rewritten {
    /// The context of its session.
    pub context: ContextId,
    /// The description.
    pub sdp: Vec<u8>,
}

/// What a description says of a line but for its port: `a=rtcp-mux`, whether that is agreed, and ECN.
type Attributes = (bool, bool, EcnEdit);

impl Alg {
    /// One without sessions.
    pub fn new(settings: Settings) -> Self {
        Self { settings, sessions: Sessions::default() }
    }

    /// Those in force.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Takes effect for each session with its next offer or answer.
    pub fn set_settings(&mut self, settings: Settings) {
        self.settings = settings;
    }

    /// Takes in an offer, which may open a session.
    pub fn offer(
        &mut self,
        core: &mut impl Commands,
        dialogue: Dialogue,
        sdp: &[u8],
        options: &Options,
    ) -> Result<Rewritten, Error> {
        let description = Description::read(sdp, options)?;
        let (context, rewrite) = self.take_offer(core, dialogue, &description.lines, options)?;
        Ok(Rewritten { context, sdp: description.rewritten(&rewrite, options) })
    }

    /// Takes in an answer, provisional or final.
    pub fn answer(
        &mut self,
        core: &mut impl Commands,
        dialogue: Dialogue,
        sdp: &[u8],
        options: &Options,
    ) -> Result<Rewritten, Error> {
        let description = Description::read(sdp, options)?;
        let (context, rewrite) = self.take_answer(core, dialogue, &description.lines, options)?;
        Ok(Rewritten { context, sdp: description.rewritten(&rewrite, options) })
    }

    /// The session that has `context`.
    pub fn session(&self, context: ContextId) -> Option<&SipSession> {
        self.sessions.get(context)
    }

    /// Takes in something that has happened in the gateway. No event may be left out.
    pub fn handle_event(&mut self, core: &mut impl Commands, event: &Event) {
        match *event {
            Event::Released(context, _) => self.handle_release(core, context),
            // Whoever has moved a termination out has taken the call over.
            Event::Moved { from, .. } => _ = self.remove_if_broken(core.gateway(), from),
            Event::Alarm(alarm) => self.handle_alarm(core, alarm),
            _ => {}
        }
    }

    /// Ends a session that has been silent, or whose deletion was delayed.
    fn handle_alarm(&mut self, core: &mut impl Commands, alarm: Alarm) {
        let session = self.sessions.get(alarm.context);
        let Some(session) = session.filter(|it| it.side.termination == Some(alarm.termination))
        else {
            return;
        };
        match alarm.kind {
            AlarmKind::Inactive => {
                let (context, call_id) = (alarm.context.0, session.call_id());
                tracing::info!(context, ?call_id, "ending a silent call");
            }
            AlarmKind::Heartbeat if session.ending.is_some() => {}
            _ => return,
        }
        self.end(core, alarm.context);
    }

    /// Follows the release of a termination of `context` by another's command. If it was one of a
    /// session, that ends, and its others are released: nothing would release them later.
    fn handle_release(&mut self, core: &mut impl Commands, context: ContextId) {
        if let Some(session) = self.remove_if_broken(core.gateway(), context) {
            for id in session.sides().filter_map(|side| side.termination) {
                // It fails for those that are gone already.
                core.subtract_named(context, Some(id), Some(session.call_id())).ok();
            }
        }
    }

    fn remove_if_broken(&mut self, gateway: &Gateway, id: ContextId) -> Option<Box<SipSession>> {
        let session = self.sessions.get(id)?;
        let is_whole = gateway.context(id).is_ok_and(|context| session.is_whole(context));
        if is_whole { None } else { self.sessions.remove(id) }
    }

    /// Takes the contexts whose [`Self::session`] is new, changed or gone.
    pub fn take_unsaved(&mut self) -> BTreeSet<ContextId> {
        self.sessions.take_unsaved()
    }

    /// Takes back a saved session, once the model has its calls again.
    pub fn restore(&mut self, core: &mut impl Commands, context: ContextId, session: SipSession) {
        self.sessions.restore(context, session);
        self.handle_release(core, context);
    }

    fn end(&mut self, core: &mut impl Commands, context: ContextId) {
        let session = self.sessions.remove(context);
        core.subtract_named(context, None, session.as_deref().map(SipSession::call_id)).ok();
    }

    /// The session that `dialogue` belongs to. Its opener is either party.
    pub(crate) fn find(&self, dialogue: Dialogue) -> Option<(ContextId, &SipSession)> {
        let Dialogue { call_id, from_tag, to_tag, .. } = dialogue;
        let by = |test: &dyn Fn(&SipSession) -> bool| {
            self.sessions.of_call(call_id).find(|(_, session)| test(session))
        };
        by(&|session| *session.opener.tag == *from_tag)
            .or_else(|| by(&|session| *session.opener.tag == *to_tag))
            .or_else(|| by(&|session| to_tag.is_empty() && session.fork(from_tag).is_some()))
    }

    /// Has the model follow `session`, whose new terminations are to be in `realms`.
    fn enforce(
        &self,
        core: &mut impl Commands,
        context: Option<ContextId>,
        session: &mut SipSession,
        realms: &[RealmId],
        emergency: bool,
    ) -> Result<ContextId, trgw_gateway::Error> {
        let gateway = core.gateway();
        let before = context.map(|context| gateway.context(context)).transpose()?;
        let mut parts = plan::parts(session, before, &self.settings);
        let new = parts.iter_mut().filter(|part| part.termination.is_none());
        for (part, realm) in new.zip(realms) {
            part.request.realm = Some(gateway.realms()[realm.0].name.clone());
        }
        let attributes = ContextRequest { emergency: emergency.then_some(true), ..<_>::default() };
        let context = core.arrange(context, &attributes, &parts)?;

        let members = &core.gateway().context(context)?.terminations;
        let exits = session.exits.iter_mut().map(|exit| &mut exit.side);
        let new =
            [&mut session.side].into_iter().chain(exits).filter(|it| it.termination.is_none());
        for (side, member) in new.rev().zip(members.iter().rev()) {
            side.termination = Some(member.id);
        }
        Ok(context)
    }

    fn supports_ecn(&self, gateway: &Gateway, context: &Context, side: Side) -> bool {
        side.of(context).is_some_and(|termination| {
            let name = &gateway.realms()[termination.realm.0].name;
            !self.settings.realms_without_ecn.iter().any(|other| other.eq_ignore_ascii_case(name))
        })
    }
}

/// What to write into a description for the party at `side`, given the `attributes` of each line
/// that is relayed.
fn rewrite(
    gateway: &Gateway,
    context: &Context,
    side: Side,
    attributes: impl Iterator<Item = Option<Attributes>>,
) -> Result<Rewrite, Error> {
    let termination = side.of(context).ok_or_else(Error::unknown_call)?;
    let edit = |(index, attributes): (usize, Option<Attributes>)| {
        let (mux, is_multiplexed, ecn) = attributes?;
        let local = termination.leg(stream_id(index))?.transport.local;
        Some(LineEdit { local, mux, is_multiplexed, ecn })
    };
    let lines: Box<[_]> = attributes.enumerate().map(edit).collect();
    let own = &gateway.realms()[termination.realm.0].addresses;
    let fitting = own.iter().find(|&&address| IpVersion::of(address) == side.version);
    let address = lines.iter().flatten().map(|edit| edit.local.ip()).next();
    let address = address.or(fitting.or(own.first()).copied()).ok_or_else(Error::unknown_call)?;
    Ok(Rewrite { address, lines })
}

impl SipSession {
    /// Makes the exit at `place` the one that was used last.
    fn prefer_exit(&mut self, place: usize) {
        self.exits[place..].rotate_left(1);
    }

    /// Makes the fork `tag` the current one. If it is new, it joins the exit at `place`.
    fn prefer_fork(&mut self, place: usize, tag: &str, branch: &str) -> Result<(), Error> {
        let (place, fork) = match self.fork(tag) {
            Some(known) => known,
            None if self.forks().count() >= MOST_FORKS => {
                return Err(Error::conflict(format_args!("a call has at most {MOST_FORKS} forks")));
            }
            None => {
                let exit = &mut self.exits[place];
                let branch = if exit.has_branch(branch) { branch } else { "" }.into();
                exit.forks.reserve_exact(1);
                exit.forks.push(Fork { party: Party::new(tag), branch, terms: Vec::new() });
                (place, exit.forks.len() - 1)
            }
        };
        self.exits[place].forks[fork..].rotate_left(1);
        self.prefer_exit(place);
        Ok(())
    }

    /// The opener, and the last fork of the last exit.
    fn pair(&mut self) -> Result<(&mut Party, &mut Fork), Error> {
        let fork = self.exits.last_mut().and_then(|exit| exit.forks.last_mut());
        Ok((&mut self.opener, fork.ok_or_else(Error::unknown_call)?))
    }

    /// The sides of the opener and of the last exit: the opener's first if it `leads`.
    fn ends(&self, leads: bool) -> [Side; 2] {
        let other = self.exits.last().map_or(self.side, |exit| exit.side);
        if leads { [self.side, other] } else { [other, self.side] }
    }
}
