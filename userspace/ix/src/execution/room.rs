//! The room in a reply. A command must not take effect and then have its reply replaced by error
//! 533, so one whose reply might not fit is refused beforehand.

use trgw_h248::{Command, CommandReply, Descriptor, Media, Verb};

use crate::refusal::{Answer, refuse};

/// What a datagram holds, less a margin for the one command whose reply is longer than foreseen.
const ROOM: usize = 56_000;
/// Generous lengths in text with long tokens: of a reply without descriptors and with its name
/// left out, and of the descriptors that are not measured.
const BARE_REPLY: usize = 50;
const LONGEST_NAME: usize = 64;
const STATISTICS: usize = 300;
const OTHER_DESCRIPTOR: usize = 1000;

/// More replies than this cannot fit, however short they are.
pub(super) const TOO_MANY_REPLIES: usize = 8192;
/// How many different descriptors the one reply to a `W-` command holds.
pub(super) const LARGEST_UNION: usize = 64;

/// Once a transaction has looked at so many terminations or contexts, its next command is refused.
const MOST_VISITS: usize = 20_000;

/// What a transaction has used up.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Room {
    /// How many bytes the replies so far may take.
    bytes: usize,
    visits: usize,
    has_changes: bool,
}

/// Whether `verb` changes nothing.
pub(super) fn is_audit(verb: Verb) -> bool {
    matches!(verb, Verb::AuditValue | Verb::AuditCapability)
}

impl Room {
    /// Notes work on so many terminations or contexts, unless there has been too much.
    pub(super) fn visit(&mut self, count: usize) -> Answer<()> {
        if self.visits > MOST_VISITS {
            refuse!(INSUFFICIENT_RESOURCES, "the transaction has too many wildcards; split it");
        }
        self.visits += count;
        Ok(())
    }

    /// Whether audits have taken too much. The lengths here are generous, so while no change
    /// depends on the reply, they may go on until there is no hope that it fits.
    pub(super) fn is_overdrawn(&self) -> bool {
        self.bytes > if self.has_changes { ROOM } else { 16 * ROOM }
    }

    /// Gives back the bytes that have been taken since it was as `before`.
    pub(super) fn give_back(&mut self, before: Self) {
        self.bytes = before.bytes;
    }

    pub(super) fn take(&mut self, reply: &CommandReply) {
        self.has_changes |= !is_audit(reply.verb);
        let descriptors = reply.descriptors.iter().map(|descriptor| match descriptor {
            Descriptor::Media(media) => media_length(media),
            Descriptor::Statistics(_) | Descriptor::Error(_) => STATISTICS,
            _ => OTHER_DESCRIPTOR,
        });
        let names = reply.terminations.iter().map(|name| name.as_str().len());
        self.bytes += BARE_REPLY + descriptors.chain(names).sum::<usize>();
    }

    /// Refuses `command` unless its replies for so many `terminations` will fit.
    pub(super) fn check(&self, command: &Command, terminations: usize) -> Answer<()> {
        let verb = command.verb;
        let audited = command.audit().map(|audit| audit.descriptors.len() + audit.items.len());
        let streams = command.media().into_iter().flat_map(|media| &media.streams);
        let echoed: usize =
            streams.filter_map(|stream| Some(stream.local.as_ref()?.len() + STATISTICS)).sum();
        let each = match audited {
            None if verb == Verb::Subtract && !command.wildcard_reply => STATISTICS,
            _ => echoed + audited.unwrap_or(0) * OTHER_DESCRIPTOR,
        };
        let fits = match verb {
            // These change nothing, and may as well try.
            Verb::AuditValue | Verb::AuditCapability => {
                command.wildcard_reply || terminations <= TOO_MANY_REPLIES
            }
            _ if command.wildcard_reply && each == 0 => self.bytes <= ROOM,
            _ if command.wildcard_reply
                && terminations * (1 + audited.unwrap_or(0)) > LARGEST_UNION =>
            {
                false
            }
            _ => self.bytes + terminations * (BARE_REPLY + LONGEST_NAME + each) <= ROOM,
        };
        match (fits, terminations) {
            (true, _) => Ok(()),
            (false, 1) => refuse!(REPLY_TOO_LARGE, "the reply has no room for this {verb}"),
            (false, _) if command.wildcard_reply => refuse!(
                REPLY_TOO_LARGE,
                "the reply has no room for descriptors of {terminations} terminations"
            ),
            (false, _) => refuse!(
                REPLY_TOO_LARGE,
                "the reply has no room for {terminations} terminations; use W-{verb}"
            ),
        }
    }
}

fn media_length(media: &Media) -> usize {
    let streams = media.streams.iter().map(|stream| {
        let descriptions = [&stream.local, &stream.remote].into_iter().flatten().map(String::len);
        2 * BARE_REPLY
            + descriptions.sum::<usize>()
            + stream.control.as_ref().map_or(0, |_| OTHER_DESCRIPTOR)
    });
    streams.sum::<usize>() + media.state.as_ref().map_or(0, |_| OTHER_DESCRIPTOR)
}
