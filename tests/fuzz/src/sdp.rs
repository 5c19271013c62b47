//! Session descriptions: what is read is written as it was, and each value can be set back.

use trgw_sdp::{Media, Section, Session};

pub fn seeds() -> Vec<Vec<u8>> {
    [
        "v=0\r\no=- 1 2 IN IP4 192.0.2.1\r\ns=-\r\nc=IN IP4 192.0.2.1\r\nb=AS:64\r\nt=0 0\r\n\
         m=audio 4000/2 RTP/AVP 8 96\r\na=rtpmap:96 AMR/8000/1\r\na=fmtp:96 octet-align=1\r\n\
         a=rtcp:4003 IN IP6 2001:db8::1\r\na=rtcp-mux\r\na=sendonly\r\n\
         m=image 0 udptl t38\r\nc=IN IP4 233.252.0.1/127/3\r\n",
        "v=0\nc=IN IP6 $\nm=audio $ RTP/AVP $\na=rtpmap:$ PCMA/$\nv=0\nc=IN - -\nm=audio - - -\nb=RS:$",
        "\u{feff}v=0\no=x $ - IN IP6 gateway.example\nc= IN IP4 0.0.0.0\na=mid 1\nm=video 9 RTP/SAVPF 97",
    ]
    .map(Vec::from)
    .into()
}

pub fn exercise(input: &[u8]) {
    let sessions = Session::parse_alternatives(&String::from_utf8_lossy(input));
    for session in sessions.map_err(|error| error.to_string()).into_iter().flatten() {
        let written = session.to_string();
        assert_eq!(written.parse::<Session>().unwrap(), session, "{written}");
        if session.validate().map_err(|error| error.to_string()).is_ok() {
            set_back(session).to_string().parse::<Session>().unwrap().validate().unwrap();
        }
    }
}

fn set_back(mut session: Session) -> Session {
    if let Some(origin) = session.origin().unwrap() {
        session.set_origin(&origin);
        assert_eq!(session.origin().unwrap(), Some(origin));
    }
    set_back_section(&mut session);
    session.media.iter_mut().for_each(set_back_media);
    session
}

fn set_back_section(section: &mut Section) {
    if let Some(connection) = section.connection().unwrap() {
        section.set_connection(&connection);
        assert_eq!(section.connection().unwrap(), Some(connection));
    }
    section.bandwidths().unwrap().iter().for_each(|bandwidth| section.set_bandwidth(bandwidth));
    if let Some(direction) = section.direction() {
        section.set_direction(direction);
    }
}

fn set_back_media(media: &mut Media) {
    set_back_section(media);
    let (line, rtcp) = (media.media_line().unwrap(), media.rtcp().unwrap());
    line.payload_types().for_each(|payload_type| _ = media.clock_rate(payload_type).unwrap());
    media.set_media_line(&line);
    media.set_rtcp(rtcp.as_ref());
    media.rtp_maps().unwrap().iter().for_each(|map| media.set_rtp_map(map));
    assert_eq!(media.media_line().unwrap().to_string(), line.to_string());
    assert_eq!(media.rtcp().unwrap(), rtcp);
}
