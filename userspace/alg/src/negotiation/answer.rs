//! An answer (TS 29.162 9.1.1.2 and 9.1.3). It joins the two parties, and agrees what takes both.

use trgw_gateway::{
    Commands, Context, ContextId, Error as Refusal, Gateway, IpVersion, Termination,
};

use super::{Alg, Attributes, rewrite};
use crate::{
    Dialogue, Error, Options, SipSession,
    description::{Line, Rewrite},
    session::{Exit, Party, Side, Terms, stream_id},
};

impl Alg {
    pub(crate) fn take_answer(
        &mut self,
        core: &mut impl Commands,
        dialogue: Dialogue,
        lines: &[Option<Line>],
        options: &Options,
    ) -> Result<(ContextId, Rewrite), Error> {
        dialogue.check(3)?;
        let (id, session) = self.find(dialogue).ok_or_else(Error::unknown_call)?;
        let (gateway, mut session) = (core.gateway(), session.clone());
        let context = gateway.context(id)?;

        let to_opener = *session.opener.tag == *dialogue.from_tag;
        let far_tag = if to_opener { dialogue.to_tag } else { dialogue.from_tag };
        if !to_opener && session.fork(far_tag).is_none() {
            return Err(Error::conflict("the from-tag of the answer has made no offer"));
        }
        let exit = session.answering_exit(gateway, context, dialogue.branch, lines, options);
        session.prefer_fork(exit, far_tag, dialogue.branch)?;
        let [recipient, own] = session.ends(to_opener);
        let supports_ecn = self.supports_ecn(gateway, context, own);

        let (opener, fork) = session.pair()?;
        let (offerer, answerer) =
            if to_opener { (opener, &mut fork.party) } else { (&mut fork.party, opener) };
        let mut lines = accepted(offerer, lines)?;
        let agree = |(index, line): (usize, &Option<Line>)| {
            Some(agree(offerer, offerer.line(index)?, line.as_ref()?, supports_ecn))
        };
        let agreed: Vec<_> = lines.iter().enumerate().map(agree).collect();
        // An old answer may be repeated after its author has made an offer. It changes nothing.
        if offerer.is_offering || !answerer.is_offering {
            check_versions(context, own, &lines)?;
            let in_dialogue = offerer.before.is_some();
            let version = offerer.lines.iter().flatten().find_map(Line::version);
            answerer.describe(&lines, options);
            answerer.end_offer();
            offerer.end_offer();
            let by_place =
                |[one, other]: [Terms; 2]| if to_opener { [one, other] } else { [other, one] };
            let terms = agreed.iter().map(|it| it.map(|(terms, _)| by_place(terms)));
            fork.terms = terms.map(Option::unwrap_or_default).collect();
            session.follow_offerer(to_opener, version);
            (session.ending, session.may_be_over) = (None, false);
            session.tagging = options.tagging.or(session.tagging);
            if !in_dialogue {
                session.exits.iter_mut().for_each(|exit| exit.remember_ports(context));
            }
            self.conclude(core, id, &mut session, &mut lines)?;
            self.sessions.insert(id, session);
        }

        let attributes =
            lines.iter().zip(agreed).map(|(line, it)| line.as_ref().and(it).map(|it| it.1));
        let gateway = core.gateway();
        Ok((id, rewrite(gateway, gateway.context(id)?, recipient, attributes)?))
    }

    /// Has the model follow an answer. A line that an earlier fork rejected is rejected here too
    /// if its port has gone to another call.
    fn conclude(
        &self,
        core: &mut impl Commands,
        id: ContextId,
        session: &mut SipSession,
        lines: &mut [Option<Line>],
    ) -> Result<(), Error> {
        match self.enforce(core, Some(id), session, &[], false) {
            Err(Refusal::PortTaken { .. }) => {
                let termination = session.side.of(core.gateway().context(id)?);
                for (index, line) in lines.iter_mut().enumerate() {
                    line.take_if(|_| {
                        termination.and_then(|it| it.stream(stream_id(index))).is_none()
                    });
                }
                session.pair()?.1.party.set_lines(lines);
                self.enforce(core, Some(id), session, &[], false)
            }
            outcome => outcome,
        }?;
        let context = core.gateway().context(id)?;
        for exit in &mut session.exits {
            let termination = exit.side.of(context);
            exit.rejected.retain(|&(id, _)| termination.is_some_and(|it| it.stream(id).is_none()));
            exit.rejected.shrink_to_fit();
        }
        Ok(())
    }
}

impl SipSession {
    /// The place of the exit that a new fork answers on: by its branch, else its realm and IP version.
    fn answering_exit(
        &self,
        gateway: &Gateway,
        context: &Context,
        branch: &str,
        lines: &[Option<Line>],
        options: &Options,
    ) -> usize {
        let version = lines.iter().flatten().find_map(Line::version);
        let realm = options.realms[0].and_then(|name| gateway.realm_named(Some(name)).ok());
        let fit = |exit: &Exit| {
            let own = exit.side.of(context).map(|termination| termination.realm);
            (exit.has_branch(branch), Some(exit.side.version) == version, own == realm)
        };
        self.exits
            .iter()
            .enumerate()
            .max_by_key(|(_, exit)| fit(exit))
            .map_or(0, |(place, _)| place)
    }

    /// Gives the offerer's later streams the IP `version` of its offer.
    fn follow_offerer(&mut self, is_opener: bool, version: Option<IpVersion>) {
        let exit = self.exits.last_mut().filter(|_| !is_opener);
        let side = exit.map_or(&mut self.side, |exit| &mut exit.side);
        side.version = version.unwrap_or(side.version);
    }
}

impl Exit {
    /// Notes the ports that the first offer gave, of which this answer may free some.
    fn remember_ports(&mut self, context: &Context) {
        for leg in self.side.of(context).into_iter().flat_map(Termination::legs) {
            self.rejected.retain(|&(id, _)| id != leg.stream.id);
            self.rejected.push((leg.stream.id, leg.transport.local));
        }
    }
}

/// The `lines` of an answer, less those that the offer had removed (RFC 3264 8.2).
fn accepted(offerer: &Party, lines: &[Option<Line>]) -> Result<Vec<Option<Line>>, Error> {
    let offered = offerer.lines.len();
    if lines.iter().skip(offered).any(Option::is_some) {
        let count = lines.len();
        return Err(Error::invalid(format_args!(
            "the answer has {count} media lines, and the offer had {offered}"
        )));
    }
    Ok(lines
        .iter()
        .enumerate()
        .map(|(index, line)| offerer.line(index).and(line.clone()))
        .collect())
}

/// The answerer knows only the address that it was offered, so it must use that IP version.
fn check_versions(context: &Context, side: Side, lines: &[Option<Line>]) -> Result<(), Error> {
    for (index, line) in lines.iter().enumerate() {
        let leg = side.of(context).and_then(|own| own.leg(stream_id(index)));
        if let Some(offered) = leg.map(|leg| IpVersion::of(leg.transport.local.ip()))
            && let Some(answered) = line.as_ref().and_then(Line::version)
            && answered != offered
        {
            return Err(Error::invalid(format_args!(
                "media line {} was offered in {offered} and is answered in {answered}: give the \
                 offer an address-family",
                index + 1
            )));
        }
    }
    Ok(())
}

/// The terms of the offerer's and the answerer's stream, and what the offerer is told of them.
fn agree(
    offerer: &Party,
    offer: &Line,
    answer: &Line,
    supports_ecn: bool,
) -> ([Terms; 2], Attributes) {
    let answerer_muxes = offerer.muxing.offers.unwrap_or(offer.mux) && answer.mux;
    let offerer_muxes = offer.mux && offerer.muxing.accepts.unwrap_or(answerer_muxes);
    let (edit, ecn) = offer.ecn.answer(supports_ecn, answer.ecn);
    let terms = |is_multiplexed, ecn| Terms { is_multiplexed, ecn, clock_rate: answer.clock_rate };
    let terms = [terms(offerer_muxes, ecn[0]), terms(answerer_muxes, ecn[1])];
    (terms, (offerer_muxes, offerer_muxes, edit))
}
