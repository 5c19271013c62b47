//! Surveys and captures.

use std::time::Duration;

use tokio::sync::{Semaphore, SemaphorePermit, mpsc};
use tokio_stream::wrappers::ReceiverStream;
use tonic::Status;
use trgw_datapath::{Capture, Captured, Ranking};
use trgw_gateway::{ContextId, Flow};
use trgw_proto::v1;

use super::{
    describe::{self, refusal, unavailable},
    enums::{INTERFACES, RANKINGS},
    parse::invalid,
};
use crate::{
    control::{Control, Node},
    core::Core,
    survey::{self, RealmTraffic},
};

const MAX_WORST_CALLS: u32 = 100;
const MAX_CAPTURES: usize = 8;
/// How many frames may wait for a client.
const BACKLOG: usize = 4096;
/// How many go in one message. At 16 KiB each, that is half of what a client takes by default.
const BATCH: usize = 128;
/// How often a capture looks whether its call is still there.
const TICK: Duration = Duration::from_millis(200);

static CAPTURES: Semaphore = Semaphore::const_new(MAX_CAPTURES);

type Part = Result<v1::CaptureCallResponse, Status>;
pub type Frames = ReceiverStream<Part>;

pub async fn survey(
    control: &Control,
    request: v1::SurveyRequest,
) -> Result<v1::SurveyResponse, Status> {
    let ranking = RANKINGS.read("ranking", request.ranking)?.unwrap_or(Ranking::Loss);
    if request.worst_calls > MAX_WORST_CALLS {
        return Err(invalid(format!("worst_calls is at most {MAX_WORST_CALLS}")));
    }
    let found = survey::make(control, ranking, request.worst_calls as usize).await;
    let survey::Survey { traffic, worst } = found.map_err(unavailable)?;
    let calls = control.run(move |Node { core, .. }| {
        // One may have ended since.
        let call = |id| Some(describe::call(core, core.gateway.context(id).ok()?));
        worst.into_iter().filter_map(call).collect()
    });
    Ok(v1::SurveyResponse {
        traffic: traffic.into_iter().map(describe_traffic).collect(),
        worst_calls: calls.await.map_err(unavailable)?,
    })
}

fn describe_traffic(traffic: RealmTraffic) -> v1::RealmTraffic {
    let RealmTraffic { realm, interface_type, totals } = traffic;
    v1::RealmTraffic {
        realm,
        interface_type: interface_type.map_or(0, |kind| INTERFACES.write(kind)),
        packets_received: totals.received.packets,
        octets_received: totals.received.octets,
        packets_sent: totals.sent.packets,
        octets_sent: totals.sent.octets,
    }
}

/// Starts a capture. Every frame from the moment that this returns is in it.
pub async fn capture(control: &Control, context: ContextId) -> Result<Frames, Status> {
    let place = CAPTURES.try_acquire().map_err(|_| {
        Status::resource_exhausted(format!("there are already {MAX_CAPTURES} captures"))
    })?;
    let (sink, frames) = mpsc::channel(BACKLOG);
    let capture =
        control.run(move |node| tap(&node.core, context, sink)).await.map_err(unavailable)??;
    tracing::info!(%context, "a capture has begun");
    let (client, parts) = mpsc::channel(1);
    let feed = Feed { control: control.clone(), context, frames, client, _place: place };
    tokio::spawn(async move {
        feed.run(capture).await;
        tracing::info!(%context, "a capture has ended");
    });
    Ok(parts.into())
}

fn tap(core: &Core, context: ContextId, sink: mpsc::Sender<Captured>) -> Result<Capture, Status> {
    let mut ports = Vec::new();
    for member in &core.gateway.context(context).map_err(refusal)?.terminations {
        for transport in &member.transports {
            ports.extend([Flow::Media, Flow::Rtcp].map(|flow| member.port(transport, flow)));
        }
    }
    let sink = Box::new(move |frame| sink.try_send(frame).is_ok());
    Ok(core.backend.datapath.capture(context, &ports, sink))
}

/// The way from a capture to its client.
struct Feed {
    control: Control,
    context: ContextId,
    frames: mpsc::Receiver<Captured>,
    client: mpsc::Sender<Part>,
    _place: SemaphorePermit<'static>,
}

impl Feed {
    async fn run(mut self, capture: Capture) -> Option<()> {
        let (mut ticks, mut batch, mut missed) = (tokio::time::interval(TICK), Vec::new(), 0);
        ticks.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
        loop {
            tokio::select! {
                () = self.client.closed() => return None,
                count = self.frames.recv_many(&mut batch, BATCH) => {
                    if count == 0 {
                        let cause = Status::aborted("the gateway was reloaded or stopped");
                        return self.client.send(Err(cause)).await.ok();
                    }
                    missed = capture.missed().max(missed);
                    self.send(&mut batch, missed).await?;
                }
                _ = ticks.tick() => {
                    let context = self.context;
                    let is_over = move |node: &mut Node| node.core.gateway.context(context).is_err();
                    if self.control.run(is_over).await.unwrap_or(false) {
                        break;
                    }
                }
            }
        }
        missed = capture.missed().max(missed);
        drop(capture);
        loop {
            let count = self.frames.recv_many(&mut batch, BATCH).await;
            self.send(&mut batch, missed).await.filter(|()| count > 0)?;
        }
    }

    async fn send(&self, batch: &mut Vec<Captured>, missed: u64) -> Option<()> {
        let frames = batch.drain(..).map(|frame| v1::CapturedFrame {
            time: Some(frame.time.into()),
            sent: frame.is_sent,
            dropped: frame.dropped.map_or("", |reason| reason.name()).into(),
            length: frame.length as u32,
            data: frame.bytes,
        });
        let part = v1::CaptureCallResponse { frames: frames.collect(), missed };
        self.client.send(Ok(part)).await.ok()
    }
}
