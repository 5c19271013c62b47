//! H.248 over UDP (Annex D.1): one message a datagram.

use tokio::{net::UdpSocket, sync::mpsc};
use trgw_ix::Output;

use super::inbox::Inbox;

/// Serves until the front end is gone.
pub async fn serve(socket: UdpSocket, inbox: Inbox, outbox: mpsc::Receiver<Output>) {
    tokio::select! {
        () = receive(&socket, inbox) => {}
        () = send(&socket, outbox) => {}
    }
}

async fn receive(socket: &UdpSocket, inbox: Inbox) {
    let mut buffer = vec![0; usize::from(u16::MAX)];
    loop {
        match socket.recv_from(&mut buffer).await {
            Ok((length, peer)) if inbox.admits(peer) => {
                inbox.deliver(peer, buffer[..length].into()).await;
            }
            Ok(_) => {}
            Err(error) => tracing::debug!("cannot receive H.248: {error}"),
        }
    }
}

/// A datagram that cannot be sent is as good as lost, which the transactions are made for.
async fn send(socket: &UdpSocket, mut outbox: mpsc::Receiver<Output>) {
    while let Some(output) = outbox.recv().await {
        if let Output::Send(peer, message) = output
            && let Err(error) = socket.send_to(&message, peer).await
        {
            tracing::debug!(%peer, "cannot send H.248: {error}");
        }
    }
}
