//! `WatchEvents`. A watcher reads from a ring that all share, so a slow one holds up nobody.

use std::{
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
    time::SystemTime,
};

use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio_stream::{
    Stream,
    wrappers::{BroadcastStream, errors::BroadcastStreamRecvError::Lagged},
};
use tonic::Status;
use trgw_proto::v1;

use super::describe;
use crate::{control::Control, front_ends::Published};

const MOST_WATCHERS: usize = 128;

/// The places for watchers.
pub struct Places(Arc<Semaphore>);

impl Places {
    pub fn new() -> Self {
        Self(Semaphore::new(MOST_WATCHERS).into())
    }

    pub fn admit(&self, control: &Control) -> Result<Watch, Status> {
        let place = self.0.clone().try_acquire_owned().map_err(|_| {
            Status::resource_exhausted(format!(
                "the gateway has its limit of {MOST_WATCHERS} watchers"
            ))
        })?;
        Ok(Watch::Following { events: control.events().into(), _place: place })
    }
}

pub enum Watch {
    Following {
        events: BroadcastStream<Arc<Published>>,
        _place: OwnedSemaphorePermit,
    },
    /// It fell behind, and has yet to be given this reason for its end.
    CutOff(Option<Status>),
}

impl Stream for Watch {
    type Item = Result<v1::Event, Status>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<Option<Self::Item>> {
        let next = match &mut *self {
            Self::Following { events, .. } => ready!(Pin::new(events).poll_next(context)),
            Self::CutOff(reason) => return Poll::Ready(reason.take().map(Err)),
        };
        Poll::Ready(next.map(|event| match event {
            Ok(event) => Ok(describe::event(&event)),
            Err(Lagged(count)) => {
                tracing::warn!(missed = count, "cut off a watcher of events that fell behind");
                *self = Self::CutOff(Some(Status::resource_exhausted(
                    "this watcher fell behind, and is cut off. Watch again, then list the calls",
                )));
                let (time, kind) = (SystemTime::now().into(), v1::event::Kind::EventsLost(count));
                Ok(v1::Event { time: Some(time), kind: Some(kind) })
            }
        }))
    }
}
