//! The HTTP listener. A connection carries one small request, and has a few seconds for it.

use std::{collections::VecDeque, convert::Infallible, time::Duration};

use hyper::{
    Method, Request, Response, StatusCode,
    body::Incoming,
    header::{ALLOW, CONTENT_TYPE, HeaderValue},
    server::conn::http1,
    service::service_fn,
};
use hyper_util::rt::TokioIo;
use tokio::{
    net::{TcpListener, TcpStream},
    task::JoinHandle,
};

use crate::control::Control;

/// One more ends the oldest, so that idle connections cannot keep a scrape out.
const MAX_CONNECTIONS: usize = 32;
/// The most that a request's line and headers may take. A body is never read.
const MAX_REQUEST: usize = 8 << 10;
const LIFETIME: Duration = Duration::from_secs(10);
/// How long to wait after a failure to accept, which means that descriptors have run out.
const PAUSE: Duration = Duration::from_millis(100);

pub async fn serve(socket: TcpListener, control: Control) {
    let mut connections = VecDeque::<JoinHandle<()>>::new();
    loop {
        let Ok((stream, _)) = socket.accept().await else {
            tokio::time::sleep(PAUSE).await;
            continue;
        };
        connections.retain(|connection| !connection.is_finished());
        if connections.len() == MAX_CONNECTIONS
            && let Some(oldest) = connections.pop_front()
        {
            oldest.abort();
            oldest.await.ok();
        }
        connections.push_back(tokio::spawn(converse(stream, control.clone())));
    }
}

async fn converse(stream: TcpStream, control: Control) {
    let connection = http1::Builder::new()
        .keep_alive(false)
        .half_close(true)
        .max_buf_size(MAX_REQUEST)
        .serve_connection(TokioIo::new(stream), service_fn(|request| answer(request, &control)));
    // A client that is slow or wrong has only itself to tell.
    tokio::time::timeout(LIFETIME, connection).await.ok();
}

async fn answer(
    request: Request<Incoming>,
    control: &Control,
) -> Result<Response<String>, Infallible> {
    let (status, text) = match (request.method(), request.uri().path()) {
        (&Method::GET | &Method::HEAD, "/metrics") => match super::scrape(control).await {
            Ok(text) => (StatusCode::OK, text),
            Err(error) => (StatusCode::SERVICE_UNAVAILABLE, format!("{error:#}\n")),
        },
        (_, "/metrics") => (StatusCode::METHOD_NOT_ALLOWED, "Metrics are read with GET.\n".into()),
        _ => (StatusCode::NOT_FOUND, "The metrics are at /metrics.\n".into()),
    };
    let mut response = Response::new(text);
    *response.status_mut() = status;
    let headers =
        [(CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8"), (ALLOW, "GET, HEAD")];
    response.headers_mut().extend(headers.map(|(name, it)| (name, HeaderValue::from_static(it))));
    Ok(response)
}
