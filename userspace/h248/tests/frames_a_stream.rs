//! TPKT finds the same messages however the stream is cut.

#![cfg(test)]

use trgw_h248::tpkt::{self, Decoder, Error};

#[test]
fn any_size_of_piece_gives_the_same_messages() {
    let messages = [vec![1], vec![3; 300], vec![7; tpkt::MAX_PAYLOAD]];
    let keep_alive = tpkt::encode(&[]).unwrap();
    let stream: Vec<_> = messages
        .iter()
        .flat_map(|message| [tpkt::encode(message).unwrap(), keep_alive.clone()].concat())
        .collect();
    assert_eq!(stream[..9], [3, 0, 0, 5, 1, 3, 0, 0, 4]);
    for size in [1, 2, 3, 5, 299, 1460, stream.len()] {
        let (mut decoder, mut found) = (Decoder::default(), Vec::new());
        for piece in stream.chunks(size) {
            decoder.push(piece);
            while let Some(message) = decoder.next_message().unwrap() {
                found.push(message.to_vec());
            }
        }
        assert_eq!(found, messages, "pieces of {size}");
    }
}

#[test]
fn bad_frames_are_errors() {
    for (stream, error) in [(&b"M"[..], Error::Version(b'M')), (&[3, 0, 0, 3], Error::Length(3))] {
        let mut decoder = Decoder::default();
        decoder.push(stream);
        assert_eq!(decoder.next_message(), Err(error));
    }
    assert_eq!(tpkt::encode(&vec![0; tpkt::MAX_PAYLOAD + 1]), Err(Error::TooLong(65_532)));
}
