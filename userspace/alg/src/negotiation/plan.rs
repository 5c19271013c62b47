//! From a session to what its terminations must be. The model changes only the bindings that
//! differ, which gives the four cases of TS 29.162 9.1.3.

use std::{
    net::{IpAddr, SocketAddr},
    time::Duration,
};

use trgw_gateway::{
    AddressFilter, Context, Inactivity, IpVersion, Latch, LocalRequest, Mode, Part, Rtcp, Stream,
    StreamId, StreamRequest, TerminationRequest, Watched, unfit_for_media,
};

use crate::{
    Session, Settings,
    description::Line,
    session::{Party, Side, Terms, stream_id},
};

/// A termination, with whom it serves.
struct End<'a> {
    side: Side,
    /// `None` on a leg where nobody has answered, or that the media does not take.
    party: Option<&'a Party>,
    /// Which of each pair of terms is its own.
    place: usize,
    rejected: &'a [(StreamId, SocketAddr)],
}

/// The opener's part, and then those of the legs.
pub(super) fn parts(
    session: &Session,
    context: Option<&Context>,
    settings: &Settings,
) -> Vec<Part> {
    let current = session.current();
    let opener = End { side: session.side, party: Some(&session.opener), place: 0, rejected: &[] };
    let legs = session.legs.iter().map(|leg| {
        let fork =
            leg.forks.last().filter(|&last| current.is_some_and(|it| std::ptr::eq(it, last)));
        End { side: leg.side, party: fork.map(|it| &it.party), place: 1, rejected: &leg.rejected }
    });
    let parties = || session.forks().map(|fork| &fork.party).chain([&session.opener]);
    let offerers = || [&session.opener].into_iter().chain(current.map(|fork| &fork.party));
    let offerers = || offerers().filter(|party| party.is_offering);
    let stream = |side: Side, index| side.of(context?)?.stream(stream_id(index));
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
        let far = session.legs.iter().rfind(|leg| !leg.forks.is_empty()).zip(current);
        let far = far.map(|(leg, fork)| (leg.side, &fork.party));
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
            let request = end.request(index, stream, terms)?;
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
    let mut parts: Vec<_> = [opener].into_iter().chain(legs).map(part).collect();
    // All media passes the opener's termination, so one timer serves the call.
    let inactivity = Inactivity { time: timeout(session, settings), direction: Watched::Both };
    parts[0].request.inactivity = Some(Some(inactivity));
    parts[0].request.heartbeat = Some(session.ending);
    parts
}

fn is_held(stream: &Stream) -> bool {
    stream.mode != Mode::SendReceive || stream.remote.is_some_and(|it| it.ip().is_unspecified())
}

/// How long `session` may be silent.
fn timeout(session: &Session, settings: &Settings) -> Duration {
    // The first offer may go out again after a fork has answered it.
    let is_ringing = session.opener.is_offering && session.opener.before.is_none();
    let Some(fork) = session.current().filter(|_| !is_ringing) else {
        return settings.offer_timeout;
    };
    let is_two_way = |line: &Option<Line>| line.is_some_and(|line| line.is_two_way());
    let mut pairs = session.opener.lines.iter().zip(&fork.party.lines);
    if session.may_be_over || pairs.any(|(one, other)| is_two_way(one) && is_two_way(other)) {
        settings.timeout
    } else {
        settings.hold_timeout
    }
}

impl End<'_> {
    /// What the `stream` of the line at `index` must be, or `None` to leave it as it is.
    fn request(
        &self,
        index: usize,
        stream: Option<&Stream>,
        terms: Terms,
    ) -> Option<StreamRequest> {
        let mut request = StreamRequest::new(stream_id(index));
        let line = self.party.and_then(|party| party.line(index));
        let local = stream.map(|stream| IpVersion::of(stream.local.ip()));
        let version = line.and_then(Line::version).or(local).unwrap_or(self.side.version);
        // A party that moves to the other IP version learns its new port from the answer.
        if local.is_some_and(|local| local != version) && self.party?.is_offering {
            return None;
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
            let nowhere = stream.and_then(|it| it.remote).map(|it| SocketAddr::new(it.ip(), 0));
            return Some(StreamRequest {
                remote: nowhere,
                mode: Some(Mode::Inactive),
                address_filter: Some(AddressFilter::Remote),
                latch: Some(Latch::Off),
                ..request
            });
        };
        let is_other_source = |&source: &IpAddr| {
            source != line.remote.ip()
                && IpVersion::of(source) == version
                && unfit_for_media(source).is_none()
        };
        let other_source = party.received_from.filter(is_other_source);
        Some(StreamRequest {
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
        })
    }
}
