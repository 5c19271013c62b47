//! An offer: the first (TS 29.162 9.1.1.1), a copy of it for another branch, or a later one (9.1.3).

use trgw_gateway::{Commands, Context, ContextId, Error as Refusal, Gateway, IpVersion, RealmId};

use super::{Alg, MOST_FORKS, rewrite};
use crate::{
    Dialogue, Error, Options, SipSession,
    description::{Line, Rewrite},
    session::{Branch, Exit, Party, Side},
};

/// The most sessions with one call ID.
const MOST_SESSIONS: usize = 16;
/// The most exits of a session.
const MOST_EXITS: usize = 2;

impl Alg {
    pub(crate) fn take_offer(
        &mut self,
        core: &mut impl Commands,
        dialogue: Dialogue,
        lines: &[Option<Line>],
        options: &Options,
    ) -> Result<(ContextId, Rewrite), Error> {
        dialogue.check(2)?;
        let gateway = core.gateway();
        let version = lines.iter().flatten().find_map(Line::version);
        let mut realms = Vec::new();
        let (id, mut session) = match self.find(dialogue) {
            Some((id, session)) => (Some(id), session.clone()),
            None if self.sessions.of_call(dialogue.call_id).count() >= MOST_SESSIONS => {
                let reason = format_args!("a call-id has at most {MOST_SESSIONS} sessions");
                return Err(Error::conflict(reason));
            }
            None => {
                let held =
                    lines.iter().flatten().map(|line| IpVersion::of(line.remote.ip())).next();
                let realm = choose_realm(gateway, options.realms[0], version)?;
                realms.push(realm);
                let version = version.unwrap_or_else(|| choose_version(gateway, realm, held));
                (None, SipSession::new(dialogue, version))
            }
        };
        let context = id.map(|id| gateway.context(id)).transpose()?;

        let by_opener = *session.opener.tag == *dialogue.from_tag;
        let far_tag = if by_opener { dialogue.to_tag } else { dialogue.from_tag };
        let in_dialogue = session.fork(far_tag).is_some();
        if in_dialogue || !by_opener {
            session.prefer_fork(session.exits.len().saturating_sub(1), far_tag, "")?;
            session.exits.iter_mut().for_each(|exit| exit.rejected.clear());
        } else {
            realms.extend(session.choose_exit(gateway, context, options, version)?);
            session.note_branch(dialogue.branch)?;
        }
        let [own, _] = session.ends(by_opener);
        if let Some(termination) = context.and_then(|context| own.of(context)) {
            let versions = lines.iter().flatten().filter_map(Line::version);
            versions.into_iter().try_for_each(|it| require(gateway, termination.realm, it))?;
        }
        let offerer = if by_opener { &mut session.opener } else { &mut session.pair()?.1.party };
        if in_dialogue && offerer.before.is_none() {
            offerer.before = Some(offerer.lines.clone());
        }
        offerer.describe(lines, options);
        (offerer.is_offering, offerer.muxing) = (true, options.muxing);
        session.tagging = options.tagging.or(session.tagging);
        (session.ending, session.may_be_over) = (None, false);

        let id = match self.enforce(core, id, &mut session, &realms, options.emergency) {
            // Another call has a port that a fork gave up. This offer can name another.
            Err(Refusal::PortTaken { .. }) => {
                session.exits.iter_mut().for_each(|exit| exit.rejected.clear());
                self.enforce(core, id, &mut session, &realms, options.emergency)
            }
            outcome => outcome,
        }?;
        let [_, recipient] = session.ends(by_opener);
        self.sessions.insert(id, session);

        let (gateway, context) = (core.gateway(), core.gateway().context(id)?);
        let supports_ecn = self.supports_ecn(gateway, context, recipient);
        let attributes = |line: &Line| {
            (options.muxing.offers.unwrap_or(line.mux), false, line.ecn.offer(supports_ecn))
        };
        let attributes = lines.iter().map(|line| line.as_ref().map(attributes));
        Ok((id, rewrite(gateway, context, recipient, attributes)?))
    }
}

impl SipSession {
    fn new(dialogue: Dialogue, version: IpVersion) -> Self {
        Self {
            call_id: dialogue.call_id.into(),
            opener: Party::new(dialogue.from_tag),
            side: Side { termination: None, version },
            exits: Vec::new(),
            tagging: None,
            ending: None,
            may_be_over: false,
        }
    }

    /// Prefers the exit that `options` ask for. If it is a new one, returns its realm.
    fn choose_exit(
        &mut self,
        gateway: &Gateway,
        context: Option<&Context>,
        options: &Options,
        offered: Option<IpVersion>,
    ) -> Result<Option<RealmId>, Error> {
        let named = options.realms[1].map(|name| gateway.realm_named(Some(name))).transpose()?;
        let fits = |exit: &Exit| {
            let realm = context.and_then(|context| exit.side.of(context)).map(|own| own.realm);
            named.is_none_or(|named| realm == Some(named))
                && options.version.is_none_or(|version| version == exit.side.version)
        };
        if let Some(place) = self.exits.iter().rposition(fits) {
            self.prefer_exit(place);
            return Ok(None);
        }
        if self.exits.len() == MOST_EXITS {
            return Err(Error::conflict(format_args!(
                "a call is offered into at most {MOST_EXITS} realms or IP versions at a time"
            )));
        }
        let offered = offered.unwrap_or(self.side.version);
        let realm = choose_realm(gateway, options.realms[1], options.version.or(Some(offered)))?;
        let version = options.version.unwrap_or(choose_version(gateway, realm, Some(offered)));
        require(gateway, realm, version)?;
        self.exits.reserve_exact(1);
        self.exits.push(Exit::new(version));
        Ok(Some(realm))
    }

    /// Notes that the offer goes out by the last exit under this name.
    fn note_branch(&mut self, name: &str) -> Result<(), Error> {
        if name.is_empty() {
            return Ok(());
        }
        self.exits.iter_mut().for_each(|exit| exit.branches.retain(|it| *it.name != *name));
        if self.exits.iter().map(|exit| exit.branches.len()).sum::<usize>() >= MOST_FORKS {
            return Err(Error::conflict(format_args!("a call has at most {MOST_FORKS} branches")));
        }
        if let Some(exit) = self.exits.last_mut() {
            exit.branches.reserve_exact(1);
            exit.branches.push(Branch { name: name.into(), is_deleted: false });
        }
        Ok(())
    }
}

fn has_version(gateway: &Gateway, realm: RealmId, version: IpVersion) -> bool {
    gateway.realms()[realm.0].addresses.iter().any(|&address| IpVersion::of(address) == version)
}

fn require(gateway: &Gateway, realm: RealmId, version: IpVersion) -> Result<(), Refusal> {
    has_version(gateway, realm, version).then_some(()).ok_or_else(|| Refusal::NoSuchAddress {
        realm: gateway.realms()[realm.0].name.clone(),
        wanted: format!("{version} address"),
    })
}

/// The realm with `name`, else the first that has `version`, else the default.
fn choose_realm(
    gateway: &Gateway,
    name: Option<&str>,
    version: Option<IpVersion>,
) -> Result<RealmId, Refusal> {
    let mut realms = (0..gateway.realms().len()).map(RealmId);
    let fitting = version.filter(|_| name.is_none());
    let fitting = fitting.and_then(|it| realms.find(|&realm| has_version(gateway, realm, it)));
    fitting.map_or_else(|| gateway.realm_named(name), Ok)
}

/// The `preferred` version if `realm` has it, else that of its first address.
fn choose_version(gateway: &Gateway, realm: RealmId, preferred: Option<IpVersion>) -> IpVersion {
    let first = gateway.realms()[realm.0].addresses.first().copied().map(IpVersion::of);
    let preferred = preferred.filter(|&version| has_version(gateway, realm, version));
    preferred.or(first).unwrap_or(IpVersion::V4)
}
