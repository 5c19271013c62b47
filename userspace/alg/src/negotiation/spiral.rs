//! A message that passes the same proxy twice, with the description that it got the first time.

use trgw_gateway::Commands;

use super::Alg;
use crate::{Dialogue, Options, description::Description, session::stream_id};

impl Alg {
    /// Whether each relayed line of `description` names a port of the session of `dialogue`.
    pub(crate) fn has_written(
        &self,
        core: &impl Commands,
        dialogue: Dialogue,
        description: &Description,
        options: &Options,
    ) -> bool {
        let context = self.find(dialogue).and_then(|(id, _)| core.gateway().context(id).ok());
        let mut targets = description.targets().peekable();
        targets.peek().is_some()
            && targets.all(|(index, address, port)| {
                let terminations = context.iter().flat_map(|context| &context.terminations);
                terminations.filter_map(|it| it.leg(stream_id(index))).any(|leg| {
                    let shown = options.advertised.unwrap_or(leg.transport.local.ip());
                    port == leg.transport.local.port()
                        && address.is_some_and(|it| it == shown || it.is_unspecified())
                })
            })
    }
}
