//! An endpoint that refuses everything. The fuzz targets use it too.

use std::time::Instant;

use trgw_h248::transaction::{Endpoint, Event, Transport};
use trgw_h248::{ErrorCode, Message};

/// Its answer to `input` must be readable.
pub fn check(input: &[u8]) {
    let now = Instant::now();
    let mut endpoint = Endpoint::new("mg".parse().unwrap(), Default::default());
    endpoint.handle_input(now, (), Transport::Unreliable, input);
    while let Some(event) = endpoint.poll_event() {
        if let Event::Request { ticket, .. } = event {
            endpoint.reply(now, &ticket, Err(ErrorCode::NOT_READY.into())).unwrap();
        }
    }
    while let Some(answer) = endpoint.poll_transmit() {
        Message::decode(&answer.bytes).unwrap();
    }
}
