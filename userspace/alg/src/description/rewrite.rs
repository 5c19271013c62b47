//! Writing the gateway's addresses into a description (TS 29.162 9.1.1).

use std::{
    io::Write,
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr},
};

use serde::{Deserialize, Serialize};
use trgw_sdp::{Connection, Direction, Field, Line, Media, Rtcp, Section};

use super::{Description, EcnEdit, ecn, line};
use crate::Options;

/// Attributes with other ways to reach the author, which would lead past the gateway: those of ICE
/// (RFC 8839, RFC 8840) that do not start with `ice-`, and that of RFC 6947.
const BYPASSES: [&str; 4] = ["candidate", "remote-candidates", "end-of-candidates", "altc"];

/// All that the gateway puts into one description. It holds nothing of the description itself.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Rewrite {
    /// The gateway's address for the session as a whole.
    pub(crate) address: IpAddr,
    /// For each `m=` line. One without is rejected, unless it is not for UDP.
    pub(crate) lines: Box<[Option<LineEdit>]>,
}

/// The same for a line that is relayed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct LineEdit {
    pub(crate) local: SocketAddr,
    /// Whether it has `a=rtcp-mux`.
    pub(crate) mux: bool,
    /// Whether that is agreed, so that RTCP has no port of its own.
    pub(crate) is_multiplexed: bool,
    pub(crate) ecn: EcnEdit,
}

impl Description<'_> {
    /// The description to pass on.
    pub(crate) fn rewritten(mut self, rewrite: &Rewrite, options: &Options) -> Vec<u8> {
        let shown = |own: IpAddr, is_held: bool| match options.advertised.unwrap_or(own) {
            address if !is_held || options.replaces_zero_address => address,
            IpAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
            IpAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
        };
        let session = &mut self.session.section;
        let original = session.line('c').cloned();
        let is_held = session.connection().ok().flatten().and_then(|connection| connection.ip());
        let is_held = is_held.is_some_and(|address| address.is_unspecified());
        let shared = original.as_ref().map(|_| shown(rewrite.address, is_held));
        if let Some(address) = shared {
            session.set_connection(&address.into());
        }
        if options.replaces_origin {
            replace_origin(session, shown(rewrite.address, false));
        }
        session.remove(is_bypass);
        let ecn_edits = || rewrite.lines.iter().flatten().map(|edit| edit.ecn);
        let has_ecn = |(line, edit): (&Option<super::Line>, &Option<LineEdit>)| {
            line.as_ref().is_some_and(|line| line.ecn != Default::default())
                && edit.is_some_and(|edit| edit.ecn == EcnEdit::Forward)
        };
        if ecn_edits().any(|edit| edit != EcnEdit::Forward)
            && !self.lines.iter().zip(&rewrite.lines).any(has_ecn)
        {
            ecn::remove_summaries(session);
        }

        let parts = self.session.media.iter_mut().zip(&mut self.media_lines).zip(&self.lines);
        for (((media, media_line), line), edit) in parts.zip(&rewrite.lines) {
            if line::is_open(media_line) && !line::is_udp(media_line) {
                let inherited = original.clone().filter(|_| media.line('c').is_none());
                if let Some(connection) = inherited {
                    media.insert(connection);
                }
                continue;
            }
            media.remove(is_bypass);
            media_line.port = Field::Value(edit.map_or(0, |edit| edit.local.port()));
            let (Some(line), Some(edit)) = (line, edit) else {
                if media.line('c').is_some() {
                    media.set_connection(&shown(rewrite.address, false).into());
                }
                media.set_rtcp(None);
                continue;
            };
            let is_held = line.version().is_none();
            let address = shown(edit.local.ip(), is_held);
            if media.line('c').is_some() || shared != Some(address) {
                media.set_connection(&address.into());
            }
            if is_held && options.replaces_zero_address {
                let direction = media.effective_direction(session);
                media.set_direction(match direction {
                    Direction::SendReceive | Direction::SendOnly => Direction::SendOnly,
                    Direction::ReceiveOnly | Direction::Inactive => Direction::Inactive,
                });
            }
            if line.is_rtp {
                edit.apply_to_rtcp(media, address);
                edit.ecn.apply(media);
            } else {
                media.set_rtcp(None);
            }
        }
        self.print()
    }

    /// Prints each line that has not been changed byte for byte as it came.
    fn print(&self) -> Vec<u8> {
        let ends = self.text.split(|&byte| byte == b'\n');
        let ends = ends.map(|line| line.strip_suffix(b"\r").unwrap_or(line));
        let originals: Vec<_> = ends.flat_map(|line| line.split(|&byte| byte == b'\r')).collect();
        let mut text = Vec::with_capacity(self.text.len() + 64);
        let print = |text: &mut Vec<u8>, section: &Section| {
            for line in section.lines() {
                match line.number().checked_sub(1).and_then(|index| originals.get(index)) {
                    Some(original) => text.extend_from_slice(original.trim_ascii_start()),
                    None => _ = write!(text, "{line}"),
                }
                text.extend_from_slice(b"\r\n");
            }
        };
        print(&mut text, &self.session);
        for (media, line) in self.session.media.iter().zip(&self.media_lines) {
            _ = write!(text, "m={line}\r\n");
            print(&mut text, media);
        }
        text
    }
}

impl LineEdit {
    fn apply_to_rtcp(&self, media: &mut Media, address: IpAddr) {
        if let Ok(Some(before)) = media.rtcp() {
            let port = self.local.port() | u16::from(!self.is_multiplexed);
            let connection = before.connection.map(|_| address.into());
            media.set_rtcp(Some(&Rtcp { port: port.into(), connection }));
        }
        if media.rtcp_mux() != self.mux {
            media.set_rtcp_mux(self.mux);
            media.remove_attribute("rtcp-mux-only");
        }
    }
}

/// The first three fields stay as they are written, since together they name the session.
fn replace_origin(session: &mut Section, address: IpAddr) {
    let Some(origin) = session.line('o') else { return };
    let mut fields: Vec<_> = origin.value().split_ascii_whitespace().collect();
    fields.truncate(fields.len().saturating_sub(3).max(3));
    let line = Line::new('o', format_args!("{} {}", fields.join(" "), Connection::from(address)));
    session.replace(|line| line.kind() == 'o', line);
}

fn is_bypass(line: &Line) -> bool {
    line.attribute().is_some_and(|attribute| {
        attribute.name.get(..4).is_some_and(|start| start.eq_ignore_ascii_case("ice-"))
            || BYPASSES.iter().any(|name| name.eq_ignore_ascii_case(attribute.name))
    })
}
