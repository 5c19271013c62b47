//! What becomes of each payload type between two sides.

#![expect(clippy::unwrap_used, reason = "a test fails by panicking")]

use trgw_codec::{Codec, CodecList, Coders, Formats, Negotiation, Sending, Voice, sdp};
use trgw_sdp::Session;

/// Reads codecs such as `96 AMR/8000 octet-align=1 | 8`, by way of SDP.
fn list(text: &str) -> CodecList {
    let (mut numbers, mut attributes) = (String::new(), String::new());
    for codec in text.split(" | ").filter(|codec| !codec.is_empty()) {
        let mut parts = codec.splitn(3, ' ');
        let number = parts.next().unwrap();
        numbers += &format!(" {number}");
        for (name, value) in ["rtpmap", "fmtp"].into_iter().zip(parts) {
            attributes += &format!("a={name}:{number} {value}\n");
        }
    }
    let session: Session =
        format!("v=0\nm=audio 4000 RTP/AVP{numbers}\n{attributes}").parse().unwrap();
    let media = &session.media[0];
    sdp::codecs(media, &media.media_line().unwrap()).into_iter().collect()
}

fn side(text: &str) -> Formats {
    Formats::new(CodecList::default(), list(text), false)
}

fn changes_between(source: &Formats, sink: &Formats) -> Vec<[u8; 2]> {
    Negotiation::new(source, sink).payload_types().pairs().collect()
}

fn changes(source: &str, sink: &str) -> Vec<[u8; 2]> {
    changes_between(&side(source), &side(sink))
}

#[test]
fn every_shared_codec_and_rate_of_events_gets_the_receivers_number() {
    let one =
        "116 AMR-WB/16000 | 118 AMR/8000 | 111 telephone-event/16000 | 110 telephone-event/8000";
    let two =
        "104 amr-wb/16000 | 102 AMR/8000 | 100 telephone-event/8000 | 105 telephone-event/16000";
    assert_eq!(changes(one, two), [[110, 100], [111, 105], [116, 104], [118, 102]]);
    assert_eq!(changes(two, one), [[100, 110], [102, 118], [104, 116], [105, 111]]);
    assert_eq!(changes("111 opus/48000/2 | 8", "97 opus/48000/2 | 8"), [[111, 97]]);
    assert_eq!(
        changes("8 | 13 | 98 CN/16000", "96 PCMA/8000 | 13 | 99 CN/16000"),
        [[8, 96], [98, 99]]
    );
    assert!(changes(one, one).is_empty());
}

#[test]
fn numbers_may_be_swapped() {
    let swapped = changes("96 AMR/8000 | 97 AMR-WB/16000", "96 AMR-WB/16000 | 97 AMR/8000");
    assert_eq!(swapped, [[96, 97], [97, 96]]);
}

#[test]
fn a_variant_goes_to_the_nearest_one() {
    let one = "96 AMR/8000 | 97 AMR/8000 octet-align=1 | 98 AMR/8000 mode-set=0,2; max-red=220";
    let two = "96 AMR/8000 MAX-RED=220;mode-set=0, 2 | 98 AMR/8000 octet-align=0 | 99 AMR/8000 octet-align";
    assert_eq!(changes(one, two), [[96, 98], [97, 99], [98, 96]]);
    // Where the parameters do not decide, a number that fits stays.
    assert!(changes("97 AMR/8000", "96 AMR/8000 | 97 AMR/8000").is_empty());
}

#[test]
fn a_codec_that_the_receiver_lacks_does_not_pass_for_another() {
    assert_eq!(changes("96 opus/48000/2 | 8", "96 AMR/8000 | 127 GSM/8000 | 8"), [[96, 126]]);
    let packings = changes("96 AMR/8000 octet-align=1 | 97 AMR/8000", "96 AMR/8000");
    assert_eq!(packings, [[96, 127], [97, 96]]);
    // These are the same codecs, loosely written, and one whose number means nothing there.
    assert!(
        changes("18 G729a/8000 | 111 opus/48000 | 9 | 8", "18 | 111 opus/48000/2 | 8").is_empty()
    );
}

#[test]
fn events_of_another_rate_serve_where_their_own_is_lacking() {
    let wide = "96 AMR-WB/16000 | 100 telephone-event/16000";
    assert_eq!(changes(wide, "96 AMR-WB/16000 | 101 telephone-event/8000"), [[100, 101]]);
}

#[test]
fn a_retransmission_follows_the_codec_that_it_repeats() {
    let one = "96 VP8/90000 | 97 rtx/90000 apt=96 | 98 H264/90000 | 99 rtx/90000 apt=98";
    let two = "96 H264/90000 | 97 rtx/90000 apt=96 | 98 VP8/90000 | 99 rtx/90000 apt=98";
    assert_eq!(changes(one, two), [[96, 98], [97, 99], [98, 96], [99, 97]]);
}

#[test]
fn redundancy_is_renumbered_only_if_its_blocks_need_not_be() {
    let one = "111 opus/48000/2 | 63 red/48000/2 111/111";
    assert_eq!(changes(one, "111 opus/48000/2 | 96 red/48000/2 111/111"), [[63, 96]]);
    assert_eq!(changes(one, "97 opus/48000/2 | 96 red/48000/2 97/97"), [[111, 97]]);
}

#[test]
fn a_party_may_send_with_its_own_numbers_unless_they_mean_something_else() {
    let offer_and_answer = |offer: &str, answer: &str| {
        let offerer = Formats::new(list(answer), list(offer), false);
        changes_between(&offerer, &Formats::new(list(offer), list(answer), false))
    };
    assert_eq!(offer_and_answer("111 opus/48000/2 | 8", "97 opus/48000/2 | 8"), [[111, 97]]);
    let swapped = ["96 AMR/8000 | 97 AMR-WB/16000", "96 AMR-WB/16000 | 97 AMR/8000"];
    assert!(offer_and_answer(swapped[0], swapped[1]).is_empty());
    // A variant that the answer has left out needs no rewriting, which would slow the call.
    assert!(offer_and_answer("96 AMR/8000 | 97 AMR/8000 mode-set=7", "96 AMR/8000").is_empty());
    let variants = "100 H264/90000 packetization-mode=0 | 101 H264/90000 packetization-mode=1";
    assert_eq!(offer_and_answer("96 H264/90000 packetization-mode=1", variants), [[96, 101]]);
}

#[test]
fn srtp_and_streams_without_a_shared_codec_keep_their_numbers() {
    let (clear, other) = (side("96 AMR/8000"), list("97 AMR/8000"));
    let secure = Formats::new(CodecList::default(), other, true);
    for negotiation in [Negotiation::new(&clear, &secure), Negotiation::new(&secure, &clear)] {
        assert!(negotiation.is_relayable() && negotiation.payload_types().is_identity());
    }
    let foreign = Negotiation::new(&clear, &side("96 AMR-WB/16000"));
    assert!(!foreign.is_relayable() && foreign.payload_types().is_identity());
}

#[test]
fn the_gateway_prefers_to_write_the_codec_that_it_relays() {
    let sink = side("9 | 0 | 101 telephone-event/8000");
    let relaying = Negotiation::new(&side("8 | 0"), &sink);
    let voice = |relaying| Sending::choose(&sink, relaying, Coders::default()).unwrap().voice;
    assert_eq!(voice(Some(&relaying)), Some((0, Voice::Pcmu)));
    assert_eq!(voice(None), Some((9, Voice::G722)));
}

#[test]
fn equal_lists_share_their_memory_and_keep_their_spelling() {
    let first = |list: &CodecList| list.iter().next().unwrap() as *const Codec;
    let [one, same, lower] = ["96 AMR/8000", "96 AMR/8000", "96 amr/8000"].map(list);
    assert_eq!(first(&one), first(&same));
    assert_eq!(lower.iter().next().unwrap().rtp_map().to_string(), "96 amr/8000");
}
