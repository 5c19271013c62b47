//! Transcoding, judged by ffmpeg's decoders.

use std::{f32::consts::TAU, thread};

use anyhow::Result;

use super::{
    digits::{event, key},
    judges::{self, run},
    phone::{PCMA, Phone, Rtp, SSRC, WITH_EVENTS, sound, steps},
};
use crate::h248::scene::Scene;

/// 2.4 seconds.
const PACKETS: usize = 120;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Codec {
    Pcma,
    Pcmu,
    G722,
    Amr { wide: bool, aligned: bool },
}

impl Codec {
    fn all() -> Vec<Self> {
        let amr = [false, true]
            .into_iter()
            .flat_map(|wide| [false, true].map(|aligned| Self::Amr { wide, aligned }));
        [Self::Pcma, Self::Pcmu, Self::G722]
            .into_iter()
            .chain(amr.filter(|_| cfg!(feature = "amr")))
            .collect()
    }

    /// Its payload type, and the step of its timestamps.
    fn numbers(self) -> (u8, u32) {
        match self {
            Self::Pcma => (8, 160),
            Self::Pcmu => (0, 160),
            Self::G722 => (9, 160),
            Self::Amr { wide, .. } => (96, 160 << u8::from(wide)),
        }
    }

    fn formats(self) -> String {
        let Self::Amr { wide, aligned } = self else { return self.numbers().0.to_string() };
        let name = if wide { "AMR-WB/16000" } else { "AMR/8000" };
        format!("96\na=rtpmap:96 {name}\na=fmtp:96 octet-align={}", u8::from(aligned))
    }

    /// What ffmpeg makes of `packets`, at 8 kHz.
    fn decode(self, packets: &[Rtp]) -> Result<Vec<f32>> {
        let (format, file) = match self {
            Self::Pcma => ("alaw -ar 8000", sound(packets)),
            Self::Pcmu => ("mulaw -ar 8000", sound(packets)),
            Self::G722 => ("g722", sound(packets)),
            Self::Amr { wide, aligned } => {
                let magic: &[u8] = if wide { b"#!AMR-WB\n" } else { b"#!AMR\n" };
                let frames = packets.iter().flat_map(|it| stored(&it.payload, wide, aligned));
                ("amr", magic.iter().copied().chain(frames).collect())
            }
        };
        let samples = run(
            &format!("ffmpeg -nostdin -xerror -f {format} -i FILE -f f32le -ar 8000 -"),
            &file,
        )?
        .0;
        Ok(samples.as_chunks().0.iter().map(|bytes| f32::from_le_bytes(*bytes)).collect())
    }
}

/// A payload with one frame of the highest mode, in the storage format of RFC 4867 5.3.
fn stored(payload: &[u8], wide: bool, aligned: bool) -> Vec<u8> {
    let bits: String = payload.iter().map(|byte| format!("{byte:08b}")).collect();
    let (entry, start) = if aligned { (&bits[8..14], 16) } else { (&bits[4..10], 10) };
    let (mode, length) = if wide { ("010001", 477usize) } else { ("001111", 244) };
    assert_eq!((entry, payload.len()), (mode, (start + length).div_ceil(8)));
    let frame = format!("{entry}00{}0000000", &bits[start..start + length]);
    frame
        .as_bytes()
        .chunks_exact(8)
        .map(|it| u8::from_str_radix(str::from_utf8(it).unwrap(), 2).unwrap())
        .collect()
}

/// For each 20 ms of `samples`, the amplitudes from 200 to 3,400 Hz.
fn spectrogram(samples: &[f32]) -> Vec<f32> {
    let amplitude = |frame: &[f32], bin: u8| {
        let factor = 2.0 * (TAU * f32::from(bin) / 160.0).cos();
        let (a, b) = frame.iter().fold((0.0, 0.0), |(a, b), sample| (sample + factor * a - b, a));
        (a * a + b * b - factor * a * b).abs().sqrt()
    };
    samples
        .chunks_exact(160)
        .flat_map(|frame| (4..=68).map(move |bin| amplitude(frame, bin)))
        .collect()
}

/// How `output` correlates with `input` at the best delay, as a waveform and as a spectrogram, and
/// its gain in decibels.
fn compare(input: &[f32], output: &[f32]) -> [f32; 3] {
    let dot = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f32>();
    let fit = |delay: &usize| dot(&input[8000..10_000], &output[8000 + delay..]);
    let delay =
        (0..120).map(|delay| (fit(&delay), delay)).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap().1;
    let (input, output) = (&input[..output.len() - delay], &output[delay..]);
    let correlation = |a: &[f32], b: &[f32]| dot(a, b) / (dot(a, a) * dot(b, b)).sqrt();
    let (own, theirs) = (spectrogram(input), spectrogram(output));
    let gain = 10.0 * (dot(&theirs, &theirs) / dot(&own, &own)).log10();
    [correlation(input, output), correlation(&own, &theirs), gain]
}

/// What comes of `packets` in a new call.
fn transcode(scene: &mut Scene, from: Codec, to: Codec, packets: &[Rtp]) -> Result<Vec<Rtp>> {
    let (a, b) = Phone::pair(scene, [&from.formats(), &to.formats()])?;
    let received = thread::scope(|scope| {
        scope.spawn(|| a.play(&packets[..2], 20).and(a.play(&packets[2..], 1)).unwrap());
        b.take(packets.len())
    })?;
    let (kind, step) = to.numbers();
    assert!(
        steps(&received).iter().all(|&it| it == step)
            && received.iter().all(|it| it.kind & 0x7f == kind)
    );
    scene.controller.order(&format!("C={}{{S=*}}", a.context))?;
    Ok(received)
}

#[test]
fn every_pair_of_codecs_keeps_the_speech() -> Result<()> {
    let mut scene = Scene::new()?;
    let speech = Rtp::of_alaw(&sound(&Rtp::of_sipp("g711a.pcap")?)[8000..][..160 * PACKETS]);
    for from in Codec::all() {
        // Debian's ffmpeg cannot write AMR, so that comes from the gateway, as it has been judged.
        let input = match from {
            Codec::Pcma => speech.clone(),
            Codec::Amr { .. } => transcode(&mut scene, Codec::Pcma, from, &speech)?,
            _ => {
                let format = if from == Codec::G722 { "g722 -ar 16000" } else { "mulaw" };
                let coded = run(
                    &format!("ffmpeg -nostdin -f alaw -ar 8000 -i FILE -f {format} -"),
                    &sound(&speech),
                )?
                .0;
                Rtp::stream(from.numbers().0, 160, coded.chunks_exact(160))
            }
        };
        let reference = from.decode(&input)?;
        for to in Codec::all().into_iter().filter(|&to| to != from) {
            let [waveform, spectrum, gain] =
                compare(&reference, &to.decode(&transcode(&mut scene, from, to, &input)?)?);
            println!("{from:?} to {to:?}: {waveform:.3}, {spectrum:.3}, gain {gain:.1} dB");
            // AMR keeps the spectrum, and not the phase.
            assert!(waveform > 0.95 || matches!(to, Codec::Amr { .. }));
            assert!(spectrum > 0.97 && gain.abs() < 2.0);
        }
    }
    Ok(())
}

#[test]
fn packets_in_disorder_leave_in_order_and_in_the_other_packet_time() -> Result<()> {
    let mut scene = Scene::new()?;
    let (a, b) = Phone::pair(&mut scene, ["8\na=ptime:30", "0\na=ptime:20"])?;
    let mut packets = Rtp::of_sipp("g711a.pcap")?[40..44].to_vec();
    let expected = run("ffmpeg -nostdin -f alaw -ar 8000 -i FILE -f f32le -", &sound(&packets))?.0;
    packets.swap(1, 2);
    a.play(&packets, 0)?;
    let received = b.take(6)?;
    assert_eq!((steps(&received), received[0].ssrc), (vec![160; 5], packets[0].ssrc));
    for (sample, expected) in Codec::Pcmu.decode(&received)?.iter().zip(expected.as_chunks().0) {
        let expected = f32::from_le_bytes(*expected);
        assert!((sample - expected).abs() <= 0.0005 + expected.abs() / 16.0);
    }
    Ok(())
}

#[test]
fn telephone_events_are_carried_across_or_become_tones() -> Result<()> {
    let mut scene = Scene::new()?;
    let (a, b) =
        Phone::pair(&mut scene, [WITH_EVENTS, "9 110\na=rtpmap:110 telephone-event/8000"])?;
    a.play(&key("9")?, 0)?;
    assert_eq!(event(&b, 110)?, (9, 2240));
    let (a, b) = Phone::pair(&mut scene, [&WITH_EVENTS.replacen('8', "0", 1), PCMA])?;
    a.play(&key("star")?, 0)?;
    assert_eq!(judges::digits(&sound(&b.take(14)?))?, "*");
    Ok(())
}

#[test]
fn one_codec_or_none_stays_in_xdp_whatever_its_payload_types() -> Result<()> {
    let mut scene = Scene::new()?;
    let amr = |voice, events| {
        format!(
            "{voice} {events}\na=rtpmap:{voice} AMR/8000\na=rtpmap:{events} telephone-event/8000"
        )
    };
    for (formats, kinds) in [
        ([amr(96, 97), amr(97, 101)], [(96, 97), (0x80 | 97, 0x80 | 101), (13, 13)]),
        (["0 8".into(), "8\na=ptime:30".into()], [(8, 8); 3]),
        (["-".into(), "0".into()], [(8, 8); 3]),
    ] {
        let (a, b) = Phone::pair(&mut scene, [&formats[0], &formats[1]])?;
        let packet =
            |kind| Rtp { kind, sequence: 1, timestamp: 2, ssrc: SSRC, payload: vec![3; 33] };
        // The neighbour may have to be found first.
        a.send(&packet(13)).and_then(|()| b.next())?;
        let before = scene.stage.slow_path_packets()?;
        for (sent, relayed) in kinds {
            a.send(&packet(sent))?;
            assert_eq!(b.next()?, packet(relayed));
        }
        assert_eq!(scene.stage.slow_path_packets()?, before);
    }
    Ok(())
}

#[test]
fn the_command_line_makes_a_transcoded_call_and_names_a_codec_that_it_lacks() -> Result<()> {
    let scene = Scene::new()?;
    let create =
        "call create peer=192.0.2.2:4000 ims=[2001:db8:b::2]:5000 --codec PCMA --second-codec";
    let refusal = scene.stage.gateway.cli(&format!("{create} G729")).unwrap_err().to_string();
    assert!(refusal.contains("lacks its codec G729"), "{refusal}");
    let call: serde_json::Value =
        scene.stage.gateway.cli(&format!("--json {create} G722;ptime=40"))?.parse()?;
    let port = call["terminations"][0]["streams"][0]["local"].as_str().unwrap().parse()?;
    let (a, b) = scene.parties();
    Rtp::of_alaw(&[0xd5; 320]).iter().try_for_each(|packet| a.send(&packet.bytes(), port))?;
    let received = Rtp::read(&b.receive()?.0);
    assert_eq!((received.kind & 0x7f, received.payload.len()), (9, 320));
    Ok(())
}

#[test]
#[cfg(feature = "amr")]
fn a_congestion_mark_lowers_the_mode_that_an_ecn_endpoint_asks_for() -> Result<()> {
    let mut scene = Scene::new()?;
    let (a, b) =
        Phone::pair(&mut scene, ["96\na=rtpmap:96 AMR/8000\na=fmtp:96 mode-set=0,2,4,7", PCMA])?;
    a.order(&mut scene, "M{O{ecnrous/ecnen=ON,ecnrous/initmethod=leap}}")?;
    let packets = Rtp::of_alaw(&[0xd5; 320]);
    b.send(&packets[0])?;
    let first = a.next()?;
    assert_eq!(first.payload[0] >> 4, 15);
    socket2::SockRef::from(&a.socket.0).set_tos_v4(3)?;
    a.send(&first)?;
    b.next()?;
    b.send(&packets[1])?;
    assert_eq!(a.next()?.payload[0] >> 4, 4);
    Ok(())
}
