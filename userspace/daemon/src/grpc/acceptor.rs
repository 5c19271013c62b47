//! Who gets a connection: those who prove who they are, while there is room.

use std::{
    collections::VecDeque,
    io,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll},
    time::Duration,
};

use tokio::{
    io::{AsyncRead, AsyncWrite, AsyncWriteExt, ReadBuf},
    sync::{OwnedSemaphorePermit, Semaphore, mpsc},
    task::AbortHandle,
    time::timeout,
};
use tokio_rustls::TlsAcceptor;
use tonic::transport::server::Connected;

/// With the others below, it stays within the usual 1,024 descriptors.
const MOST_CONNECTIONS: usize = 512;
/// How many more may be in their handshake, or being turned away. The oldest makes way for the
/// next, so strangers who connect and say nothing keep nobody out.
const MOST_WAITING: usize = 128;
/// How long that may take.
const TIMEOUT: Duration = Duration::from_secs(10);

pub trait Stream: AsyncRead + AsyncWrite + Send + Unpin + 'static {}

impl<T: AsyncRead + AsyncWrite + Send + Unpin + 'static> Stream for T {}

pub struct Acceptor {
    tls: Option<TlsAcceptor>,
    places: Arc<Semaphore>,
    waiting: VecDeque<AbortHandle>,
    admitted: mpsc::UnboundedSender<Admitted>,
}

impl Acceptor {
    /// An acceptor, and the connections that it lets in.
    pub fn new(tls: Option<TlsAcceptor>) -> (Self, mpsc::UnboundedReceiver<Admitted>) {
        let (admitted, connections) = mpsc::unbounded_channel();
        let places = Semaphore::new(MOST_CONNECTIONS).into();
        (Self { tls, places, waiting: VecDeque::new(), admitted }, connections)
    }

    pub fn receive(&mut self, stream: Box<dyn Stream>, peer: String) {
        let (places, admitted) = (self.places.clone(), self.admitted.clone());
        let seat = move |stream| match places.try_acquire_owned() {
            // It fails only once the server has stopped.
            Ok(place) => admitted.send(Admitted { stream, _place: place }).ok().and(None),
            Err(_) => Some(stream),
        };
        match self.tls.clone() {
            Some(tls) => self.wait_for(peer, async move {
                let Some(stream) = seat(Box::new(tls.accept(stream).await?)) else { return Ok(()) };
                turn_away(stream).await
            }),
            None => {
                if let Some(stream) = seat(stream) {
                    self.wait_for(peer, turn_away(stream));
                }
            }
        }
    }

    fn wait_for(
        &mut self,
        peer: String,
        work: impl Future<Output = io::Result<()>> + Send + 'static,
    ) {
        self.waiting.retain(|task| !task.is_finished());
        if self.waiting.len() == MOST_WAITING {
            self.waiting.pop_front().inspect(AbortHandle::abort);
        }
        let task = tokio::spawn(async move {
            if let Err(error) = timeout(TIMEOUT, work).await.unwrap_or_else(|it| Err(it.into())) {
                tracing::warn!(%peer, %error, "refused a gRPC connection");
            }
        });
        self.waiting.push_back(task.abort_handle());
    }
}

/// Says why in HTTP/2: empty SETTINGS, then GOAWAY before any stream (RFC 9113 3.4, 6.8).
async fn turn_away(mut stream: Box<dyn Stream>) -> io::Result<()> {
    const SETTINGS: u8 = 4;
    const GOAWAY: u8 = 7;
    const ENHANCE_YOUR_CALM: u8 = 11;
    let cause = format!("the gateway has its limit of {MOST_CONNECTIONS} gRPC connections");
    let frame = |kind, body: &[u8]| [&[0, 0, body.len() as u8, kind, 0, 0, 0, 0, 0], body].concat();
    let farewell = [&[0, 0, 0, 0, 0, 0, 0, ENHANCE_YOUR_CALM], cause.as_bytes()].concat();
    // The client's first request is let come, so that it has one to fail with these words.
    stream.write_all(&frame(SETTINGS, &[])).await?;
    stream.flush().await?;
    tokio::time::sleep(Duration::from_millis(100)).await;
    stream.write_all(&frame(GOAWAY, &farewell)).await?;
    stream.shutdown().await?;
    // Closing with bytes unread would reset the connection, and could destroy the answer.
    tokio::io::copy(&mut stream, &mut tokio::io::sink()).await.ok();
    Err(io::Error::other(cause))
}

/// A connection, which holds its place until it is dropped.
pub struct Admitted {
    stream: Box<dyn Stream>,
    _place: OwnedSemaphorePermit,
}

impl Connected for Admitted {
    type ConnectInfo = ();

    fn connect_info(&self) {}
}

impl AsyncRead for Admitted {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        buffer: &mut ReadBuf,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_read(context, buffer)
    }
}

impl AsyncWrite for Admitted {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.stream).poll_write(context, bytes)
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
