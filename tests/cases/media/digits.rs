//! Sending and detecting digits.

use anyhow::Result;
use trgw_proto::v1::{MediaChange, event::Kind};

use super::{
    judges::{self, synthesise},
    phone::{PCMA, Phone, Rtp, WITH_EVENTS, sound, steps},
};
use crate::{h248::scene::Scene, stage::Events};

const KEYS: &str = "0123456789*#ABCD";

/// The packets of one key, as SIPp sends them.
pub fn key(name: &str) -> Result<Vec<Rtp>> {
    Rtp::of_sipp(&format!("dtmf_2833_{name}.pcap"))
}

/// Takes the packets of one telephone event, and returns its code and its duration.
pub fn event(phone: &Phone, payload_type: u8) -> Result<(u8, u16)> {
    let mut packets = vec![phone.next()?];
    while packets.iter().filter(|packet| packet.payload[1] & 0x80 != 0).count() < 3 {
        packets.push(phone.next()?);
    }
    assert!(steps(&packets).iter().all(|&step| step == 0));
    assert!(
        packets[0].kind == 0x80 | payload_type
            && packets[1..].iter().all(|it| it.kind == payload_type)
    );
    let [code, _, high, low] = packets.pop().unwrap().payload[..] else { unreachable!() };
    Ok((code, u16::from_be_bytes([high, low])))
}

#[test]
fn multimon_reads_the_digits_that_are_sent_in_band() -> Result<()> {
    let mut scene = Scene::new()?;
    let phone = Phone::new(&mut scene, None, PCMA)?;
    scene.stage.gateway.cli(&format!("call play {} digits:{KEYS}11", phone.numbers()))?;
    assert_eq!(judges::digits(&sound(&phone.take(18 * 170 / 20)?))?, format!("{KEYS}11"));
    Ok(())
}

#[test]
fn digits_are_sent_as_events_where_those_were_agreed() -> Result<()> {
    let mut scene = Scene::new()?;
    let phone = Phone::new(&mut scene, None, "18 96\na=rtpmap:96 telephone-event/8000")?;
    phone.order(&mut scene, "SG{SL=1{dg/d5,dg/d5,dg/do{SY=TO,DR=25}}}")?;
    for expected in [(5, 800), (5, 800), (11, 2000)] {
        assert_eq!(event(&phone, 96)?, expected);
    }
    phone.order(&mut scene, "SG{dg/da{SY=OO}}")?;
    phone.socket.0.peek(&mut [0])?;
    phone.order(&mut scene, "SG")?;
    assert_eq!(event(&phone, 96)?.0, 12);
    Ok(())
}

#[test]
fn each_of_sipp_s_digits_is_reported_once_and_the_audio_stays_in_xdp() -> Result<()> {
    let mut scene = Scene::new()?;
    let (a, b) = Phone::pair(&mut scene, [WITH_EVENTS; 2])?;
    a.order(&mut scene, "E=1{dd/*}")?;
    let names = ["0", "1", "2", "3", "4", "5", "6", "7", "8", "9", "star", "pound"];
    for (name, symbol) in names.into_iter().zip("0123456789so".chars()) {
        let packets = key(name)?;
        a.play(&packets, 0)?;
        assert_eq!(b.take(packets.len())?, packets);
        scene.controller.expect(&format!("dd/d{symbol}}}"))?;
    }
    let (before, speech) = (scene.stage.slow_path_packets()?, Rtp::of_sipp("g711a.pcap")?);
    a.play(&speech, 0)?;
    assert_eq!(b.take(speech.len())?, speech);
    assert!(scene.stage.slow_path_packets()? == before && !scene.controller.has_report()?);
    Ok(())
}

#[test]
fn speech_yields_no_digit_and_the_tones_after_it_do() -> Result<()> {
    let mut scene = Scene::new()?;
    let (a, b) = Phone::pair(&mut scene, [PCMA; 2])?;
    let mut alaw = sound(&Rtp::of_sipp("g711a.pcap")?);
    for (row, column) in [697, 770, 852, 941]
        .into_iter()
        .flat_map(|row| [1209, 1336, 1477, 1633].map(|it| (row, it)))
    {
        alaw.extend(synthesise(&format!(
            "synth 0.06 sine {row} synth 0.06 sine mix {column} vol 0.3 pad 0 0.08"
        ))?);
    }
    scene.stage.gateway.cli(&format!("call detect {}", a.numbers()))?;
    let (mut events, packets) = (Events::watch(&scene.stage.gateway)?, Rtp::of_alaw(&alaw));
    a.play(&packets, 4)?;
    assert_eq!(b.take(packets.len())?, packets);
    let released = |kind| match kind {
        Kind::Media(event) if event.change() == MediaChange::DigitReleased => Some(event.digits),
        _ => None,
    };
    assert_eq!(
        (0..16).map(|_| events.find(released)).collect::<Result<String>>()?,
        "123A456B789C*0#D"
    );
    Ok(())
}

#[test]
fn a_digit_stops_the_dial_tone_and_a_map_collects_the_number() -> Result<()> {
    let mut scene = Scene::new()?;
    let phone = Phone::new(&mut scene, None, WITH_EVENTS)?;
    scene.controller.order("C=-{MF=ROOT{DM=plan{T:0,S:1,L:99,(0|00|[1-7]xF)}}}")?;
    phone.order(&mut scene, "M{O{MO=IN}},E=1{g/sc,dd/ce{DM=plan}},SG{cg/dt{NC={IBE}}}")?;
    ["4", "2", "pound"].into_iter().try_for_each(|name| phone.play(&key(name)?, 0))?;
    scene.controller.expect("g/sc{SigID=cg/dt,Meth=EV}")?;
    scene.controller.expect(r#"dd/ce{ds="42F",Meth=UM}"#)?;

    phone.order(&mut scene, "E=2{dd/ce{DM=plan},dd/etd{tl=*}}")?;
    phone.play(&key("0")?, 0)?;
    scene.controller.expect("dd/etd{tid=d0,dur=280}")?;
    scene.controller.expect(r#"dd/ce{ds="0",Meth=FM}"#).map(drop)
}
