//! A controller carries the tunnel over gRPC.

use std::net::SocketAddr;

use anyhow::Result;
use tonic::{Code, Status};
use trgw_proto::v1::{self, BearerChange, BearerOrder, BearerState, event::Kind};

use super::trunk::{End, PAYLOAD_TYPES, converse, party, trunk};
use crate::stage::Events;

/// One gateway's half of a call.
struct Half<'a> {
    end: &'a End,
    context: u32,
    bearer: u32,
    port: SocketAddr,
}

fn named(names: &[&str]) -> Vec<v1::Codec> {
    names.iter().map(|&name| v1::Codec { name: name.into(), ..Default::default() }).collect()
}

fn changes(answer: &v1::ControlBearerResponse) -> Vec<BearerChange> {
    answer.events.iter().map(v1::BearerEvent::change).collect()
}

impl<'a> Half<'a> {
    fn prepare(end: &'a End, codecs: &[&str]) -> Result<Self> {
        let mut settings = trgw_tests::party(end.side.realm(), party(end.side));
        settings.streams[0].payload_type = Some(PAYLOAD_TYPES[end.side as usize].into());
        let request = v1::ReserveAndConfigureTerminationRequest {
            termination: Some(settings),
            ..Default::default()
        };
        let added =
            end.gateway.ask(async |it| it.reserve_and_configure_termination(request).await)?;
        let request = v1::PrepareBearerRequest {
            context: added.context,
            termination: Some(v1::TerminationSettings {
                realm: "trunk".into(),
                ..Default::default()
            }),
            codecs: named(codecs),
            ..Default::default()
        };
        let prepared = end.gateway.ask(async |client| client.prepare_bearer(request).await)?;
        let port = added.termination.unwrap().streams[0].local.parse()?;
        Ok(Self { end, context: added.context, bearer: prepared.termination.unwrap().id, port })
    }

    fn order(
        &self,
        order: BearerOrder,
        codecs: &[&str],
    ) -> Result<v1::ControlBearerResponse, Status> {
        self.control(v1::ControlBearerRequest {
            order: order.into(),
            codecs: named(codecs),
            ..Default::default()
        })
    }

    /// Hands it the tunnel data in the peer's `answer`.
    fn receive(
        &self,
        answer: &v1::ControlBearerResponse,
    ) -> Result<v1::ControlBearerResponse, Status> {
        let (order, tunnel) = (BearerOrder::Receive.into(), answer.events[0].tunnel.clone());
        self.control(v1::ControlBearerRequest { order, tunnel, ..Default::default() })
    }

    fn control(
        &self,
        request: v1::ControlBearerRequest,
    ) -> Result<v1::ControlBearerResponse, Status> {
        let request =
            v1::ControlBearerRequest { context: self.context, termination: self.bearer, ..request };
        self.end.gateway.ask(async |client| client.control_bearer(request).await)
    }
}

#[test]
fn an_nb_bearer_is_set_up_and_released() -> Result<()> {
    use BearerChange::{CutThrough, Established, Tunnel};
    let ends = trunk(["", ""])?;
    let (first, second) = (Half::prepare(&ends[0], &[])?, Half::prepare(&ends[1], &[])?);
    let accepted = second.receive(&first.order(BearerOrder::Establish, &[])?)?;
    assert_eq!(changes(&accepted), [Tunnel, Established, CutThrough]);
    let done = first.receive(&accepted)?;
    assert_eq!(changes(&done), [Established, CutThrough]);
    let bearer = done.termination.unwrap().bearer.unwrap();
    assert_eq!(
        (bearer.state(), bearer.version, bearer.initiating),
        (BearerState::Established, 2, true)
    );
    assert_eq!(bearer.agreed.unwrap().name, "VND.3GPP.IUFP");
    converse(&ends, [first.port, second.port])?;

    for (order, code) in [
        (BearerOrder::Establish, Code::FailedPrecondition),
        (BearerOrder::Modify, Code::InvalidArgument),
        (BearerOrder::Receive, Code::InvalidArgument),
    ] {
        assert_eq!(first.order(order, &[]).unwrap_err().code(), code);
    }
    assert!(first.order(BearerOrder::Release, &[])?.termination.unwrap().streams.is_empty());
    assert_eq!(ends[0].pairs()?, 0);
    Ok(())
}

#[test]
fn a_codec_is_changed_and_a_timeout_is_an_event() -> Result<()> {
    let ends = trunk(["t2 = \"1s\"", ""])?;
    let first = Half::prepare(&ends[0], &["PCMA"])?;
    let second = Half::prepare(&ends[1], &["PCMA", "AMR"])?;
    first.receive(&second.receive(&first.order(BearerOrder::Establish, &[])?)?)?;
    let modified = first.receive(&second.receive(&first.order(BearerOrder::Modify, &["AMR"])?)?)?;
    assert_eq!(changes(&modified), [BearerChange::Modified]);
    converse(&ends, [first.port, second.port])?;

    let mut events = Events::watch(&ends[0].gateway)?;
    first.order(BearerOrder::Modify, &["G729"])?;
    let failed = events.find(|kind| match kind {
        Kind::BearerChanged(event) if event.change() == BearerChange::ModificationFailed => {
            Some(event)
        }
        _ => None,
    })?;
    assert_eq!((failed.termination, failed.cause.as_str()), (first.bearer, "no answer in time"));
    Ok(())
}
