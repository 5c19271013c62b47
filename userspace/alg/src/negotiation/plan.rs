//! From a session to what its terminations must be. The model changes only the bindings that
//! differ, which gives the four cases of TS 29.162 9.1.3.

use std::{
    net::{IpAddr, SocketAddr},
    time::Duration,
};

use trgw_codec::Formats;
use trgw_gateway::{
    AddressFilter, Context, Inactivity, IpVersion, Latch, Leg, LocalRequest, Mode, Part, Rtcp,
    StreamId, StreamRequest, TerminationRequest, Watched, unfit_for_media,
};

use crate::{
    Settings, SipSession,
    description::Line,
    session::{Party, Side, Terms, stream_id},
};

/// A termination, with whom it serves.
struct End<'a> {
    side: Side,
    /// `None` on an exit where nobody has answered, or that the media does not take.
    party: Option<&'a Party>,
    /// The party whose description has been passed on to this one, once there is one.
    far: Option<&'a Party>,
    /// Which of each pair of terms is its own.
    place: usize,
    rejected: &'a [(StreamId, SocketAddr)],
}

/// The opener's part, and then those of the exits.
pub(super) fn parts(
    session: &SipSession,
    context: Option<&Context>,
    settings: &Settings,
) -> Vec<Part> {
    let current = session.current();
    let opener = End {
        side: session.side,
        party: Some(&session.opener),
        far: current.map(|fork| &fork.party),
        place: 0,
        rejected: &[],
    };
    let exits = session.exits.iter().map(|exit| {
        let fork =
            exit.forks.last().filter(|&last| current.is_some_and(|it| std::ptr::eq(it, last)));
        End {
            side: exit.side,
            party: fork.map(|it| &it.party),
            far: Some(&session.opener),
            place: 1,
            rejected: &exit.rejected,
        }
    });
    let parties = || session.forks().map(|fork| &fork.party).chain([&session.opener]);
    let offerers = || [&session.opener].into_iter().chain(current.map(|fork| &fork.party));
    let offerers = || offerers().filter(|party| party.is_offering);
    let stream = |side: Side, index| side.of(context?)?.leg(stream_id(index));
    // A line that an offer removes keeps its ports until the answer, as the offer may be refused.
    let is_wanted = |index| match offerers().next() {
        Some(_) => {
            offerers().any(|it| it.line(index).is_some()) || stream(session.side, index).is_some()
        }
        None => {
            session.opener.line(index).is_some()
                && (current.is_none() || session.forks().any(|it| it.party.line(index).is_some()))
        }
    };
    // During hold, a NAT in front of either party may have forgotten its port.
    let resumes = |index| {
        let far = session.exits.iter().rfind(|exit| !exit.forks.is_empty()).zip(current);
        let far = far.map(|(exit, fork)| (exit.side, &fork.party));
        [(session.side, &session.opener)].into_iter().chain(far).any(|(side, party)| {
            stream(side, index).is_some_and(is_held)
                && party.line(index).is_some_and(Line::is_two_way)
        })
    };
    let count = parties().map(|party| party.lines.len()).max().unwrap_or(0);

    let part = |end: End| {
        let request = |index| {
            let (id, stream) = (stream_id(index), stream(end.side, index));
            if !is_wanted(index) {
                return stream.map(|_| StreamRequest { end: true, ..StreamRequest::new(id) });
            }
            let terms = current.and_then(|fork| fork.terms.get(index));
            let terms = terms.map(|terms| terms[end.place]).unwrap_or_default();
            let request = end.request(index, stream, terms);
            let latch = match request.latch {
                Some(Latch::Once) if resumes(index) => Some(Latch::Again),
                latch => latch,
            };
            Some(StreamRequest { tagging: session.tagging, latch, ..request })
        };
        let request = TerminationRequest {
            streams: (0..count).filter_map(request).collect(),
            ..TerminationRequest::default()
        };
        Part { termination: end.side.termination, request }
    };
    let mut parts: Vec<_> = [opener].into_iter().chain(exits).map(part).collect();
    // All media passes the opener's termination, so one timer serves the call.
    let inactivity = Inactivity { time: timeout(session, settings), direction: Watched::Both };
    parts[0].request.inactivity = Some(Some(inactivity));
    parts[0].request.heartbeat = Some(session.ending);
    parts
}

fn is_held(leg: Leg) -> bool {
    leg.stream.mode != Mode::SendReceive
        || leg.transport.remote.is_some_and(|it| it.ip().is_unspecified())
}

/// How long `session` may be silent.
fn timeout(session: &SipSession, settings: &Settings) -> Duration {
    // The first offer may go out again after a fork has answered it.
    let is_ringing = session.opener.is_offering && session.opener.before.is_none();
    let Some(fork) = session.current().filter(|_| !is_ringing) else {
        return settings.offer_timeout;
    };
    let is_two_way = |line: &Option<Line>| line.as_ref().is_some_and(Line::is_two_way);
    let mut pairs = session.opener.lines.iter().zip(&fork.party.lines);
    if session.may_be_over || pairs.any(|(one, other)| is_two_way(one) && is_two_way(other)) {
        settings.timeout
    } else {
        settings.hold_timeout
    }
}

impl End<'_> {
    /// What the `stream` of the line at `index` must be.
    fn request(&self, index: usize, stream: Option<Leg>, terms: Terms) -> StreamRequest {
        let line = self.party.and_then(|party| party.line(index));
        let formats = line.map_or_else(Formats::default, |line| self.formats(index, line));
        let mut request =
            StreamRequest { formats: Some(formats), ..StreamRequest::new(stream_id(index)) };
        let local = stream.map(|stream| IpVersion::of(stream.transport.local.ip()));
        let version = line.and_then(Line::version).or(local).unwrap_or(self.side.version);
        // A party that moves to the other IP version learns its new port from the answer.
        if local.is_some_and(|local| local != version) && self.party.is_none_or(|it| it.is_offering)
        {
            return request;
        }
        request.local.version = Some(version);
        if let Some(&(_, former)) = self.rejected.iter().find(|(id, _)| *id == request.id)
            && stream.is_none()
        {
            let (address, port) = (Some(former.ip()), Some(former.port()));
            request.local = LocalRequest { version: None, address, port };
            request.reclaims = true;
        }
        let Some((party, line)) = self.party.zip(line) else {
            let nowhere =
                stream.and_then(|it| it.transport.remote).map(|it| SocketAddr::new(it.ip(), 0));
            return StreamRequest {
                remote: nowhere,
                mode: Some(Mode::Inactive),
                address_filter: Some(AddressFilter::Remote),
                latch: Some(Latch::Off),
                ..request
            };
        };
        let is_other_source = |&source: &IpAddr| {
            source != line.remote.ip()
                && IpVersion::of(source) == version
                && unfit_for_media(source).is_none()
        };
        let other_source = party.received_from.filter(is_other_source);
        StreamRequest {
            remote: Some(line.remote),
            remote_rtcp: line.rtcp,
            // A DTLS handshake needs both ways, whichever the media takes.
            mode: Some(if line.is_dtls { Mode::SendReceive } else { line.mode }),
            rtcp: Some(match (line.is_rtp, terms.is_multiplexed) {
                (false, _) => Rtcp::Off,
                (true, false) => Rtcp::Separate,
                (true, true) => Rtcp::Multiplexed,
            }),
            address_filter: Some(
                other_source.map_or(AddressFilter::Remote, AddressFilter::RemoteOr),
            ),
            latch: Some(if party.asymmetric { Latch::Off } else { Latch::Once }),
            ecn: Some(terms.ecn),
            clock_rate: terms.clock_rate.or(line.clock_rate),
            ..request
        }
    }

    /// What the stream of the party's `line` at `index` carries. Descriptions are passed on with
    /// their payload types, so the party has been told to send what the far one wants to receive.
    fn formats(&self, index: usize, line: &Line) -> Formats {
        let far = self.far.and_then(|party| party.line(index));
        let codecs = |party: Option<&Party>| party.map(|it| it.codecs(index)).unwrap_or_default();
        let local = codecs(self.far.filter(|_| far.is_some()));
        let is_encrypted = line.is_encrypted || far.is_some_and(|far| far.is_encrypted);
        Formats::new(local, codecs(self.party), is_encrypted)
    }
}
