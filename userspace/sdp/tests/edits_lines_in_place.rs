//! A setter touches its own line and no other.

#![cfg(test)]

use std::net::IpAddr;

use trgw_sdp::{Bandwidth, Direction, Media, MediaLine, Origin, RtpMap, Session};

const ADDRESS: IpAddr = IpAddr::V4(std::net::Ipv4Addr::new(192, 0, 2, 1));

fn lines(session: &Session) -> String {
    session.to_string().replace("\r\n", "|")
}

#[test]
fn new_lines_go_where_the_standard_wants_them() {
    let mut session = Session::new(&Origin::new(1, 2, ADDRESS));
    session.add_attribute("tool", "x");
    session.set_connection(&ADDRESS.into());
    let mut media = Media::new(&MediaLine::new("audio", 4000, "RTP/AVP", [8, 97]));
    media.set_rtp_map(&RtpMap::new(97, "AMR", 8000));
    media.set_rtcp_mux(true);
    media.set_bandwidth(&Bandwidth::new("AS", 64));
    media.set_connection(&ADDRESS.into());
    session.media.push(media);
    assert_eq!(
        lines(&session),
        "v=0|o=- 1 2 IN IP4 192.0.2.1|s=-|c=IN IP4 192.0.2.1|t=0 0|a=tool:x|\
         m=audio 4000 RTP/AVP 8 97|c=IN IP4 192.0.2.1|b=AS:64|a=rtpmap:97 AMR/8000|a=rtcp-mux|"
    );
}

#[test]
fn replaced_lines_keep_their_place() {
    let text = "m=audio 1 RTP/AVP 9 96\nb=AS:1\nb=RS:2\na=sendonly\na=rtpmap:96 A/1\na=rtpmap:9 B/2\n\
        a=rtcp:3\na=rtcp-fb:* nack\na=rtcp-mux\na=recvonly";
    let mut session: Session = text.parse().unwrap();
    let media = &mut session.media[0];
    media.set_bandwidth(&Bandwidth::new("AS", 5));
    media.set_direction(Direction::SendOnly.reversed());
    media.set_rtp_map(&RtpMap::new(9, "G722", 8000));
    media.set_rtcp(Some(&7.into()));
    media.set_rtcp_mux(false);
    assert_eq!(
        lines(&session),
        "m=audio 1 RTP/AVP 9 96|b=AS:5|b=RS:2|a=recvonly|a=rtpmap:96 A/1|a=rtpmap:9 G722/8000|a=rtcp:7|a=rtcp-fb:* nack|"
    );
}

#[test]
fn a_value_cannot_add_a_line() {
    let mut session = Session::default();
    session.set_attribute("label", "one\r\nc=IN IP4 192.0.2.66");
    let reread: Session = session.to_string().parse().unwrap();
    assert_eq!((reread.lines().len(), reread.connection()), (1, Ok(None)));
}
