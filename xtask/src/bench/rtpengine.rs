//! rtpengine in the gateway's place, in userspace, with calls that it transcodes.

use std::{
    net::SocketAddr,
    process::{Command, Stdio},
    time::Duration,
};

use anyhow::{Context, Result, ensure};
use trgw_tests::{Network, Peer, Process, Side, Version::V4, patience, wait_until};

use super::transcoding::Codec;

const NG: &str = "127.0.0.1:2223";

pub struct Rtpengine {
    pub process: Process,
    control: Peer,
}

impl Rtpengine {
    /// Whether it can both read and write `codec`.
    pub fn has(codec: Codec) -> Result<bool> {
        let output = Command::new("rtpengine").args(["--config-file=none", "--codecs"]).output()?;
        let wanted = format!("{}: fully supported", codec.name);
        Ok(String::from_utf8_lossy(&output.stdout).lines().any(|line| line.trim() == wanted))
    }

    pub fn start(network: &Network) -> Result<Self> {
        let mut command = network.gateway.command("rtpengine");
        command.args([
            "--config-file=none",
            "--foreground",
            "--table=-1",
            "--log-stderr",
            "--log-level=3",
        ]);
        command.args(
            [Side::A, Side::B].map(|it| format!("--interface={}/{}", it.realm(), it.host(V4, 1))),
        );
        let process =
            Process(command.arg(format!("--listen-ng={NG}")).stderr(Stdio::null()).spawn()?);
        let rtpengine =
            Self { process, control: Peer::bind(&network.gateway, "127.0.0.1:0".parse()?)? };
        rtpengine.control.0.set_read_timeout(Some(Duration::from_millis(200)))?;
        wait_until("rtpengine answers", || Ok(rtpengine.ask("ping", "d7:command4:pinge").is_ok()))?;
        rtpengine.control.0.set_read_timeout(Some(patience()))?;
        Ok(rtpengine)
    }

    /// Makes a call from A-law on side A to `codec` on side B, and returns its port for side A.
    pub fn call(&self, number: usize, codec: Codec) -> Result<SocketAddr> {
        let Codec { name, clock_rate, bit_rate, parameters, .. } = codec;
        let text = |text: &str| format!("{}:{text}", text.len());
        let dialogue = format!("7:call-id{}8:from-tag1:a", text(&number.to_string()));
        let wanted = text(&format!("{name}/{clock_rate}/1/{bit_rate}/20/{parameters}"));
        let offer = format!(
            "d7:command5:offer{dialogue}9:directionl4:peer3:imse5:codecd4:maskl3:alle9:transcodel{wanted}ee3:sdp{}e",
            text(&description(Side::A, "8\r\n"))
        );
        let offered = self.ask(&format!("offer{number}"), &offer)?;
        let (_, formats) = offered.split_once("RTP/AVP ").context("the offer has no media")?;
        let lines = formats.lines().enumerate().filter(|(index, line)| {
            *index == 0 || line.starts_with("a=rtpmap") || line.starts_with("a=fmtp")
        });
        let formats: String = lines.map(|(_, line)| format!("{line}\r\n")).collect();
        let answer = format!(
            "d7:command6:answer{dialogue}6:to-tag1:b3:sdp{}e",
            text(&description(Side::B, &formats))
        );
        let answered = self.ask(&format!("answer{number}"), &answer)?;
        let port = answered.split_once("m=audio ").and_then(|(_, rest)| rest.split(' ').next());
        Ok(SocketAddr::new(Side::A.host(V4, 1), port.context("the answer has no media")?.parse()?))
    }

    fn ask(&self, cookie: &str, command: &str) -> Result<String> {
        self.control.send(format!("{cookie} {command}").as_bytes(), NG.parse()?)?;
        loop {
            let reply = String::from_utf8(self.control.receive()?.0)?;
            if reply.split(' ').next() == Some(cookie) {
                ensure!(!reply.contains("6:result5:error"), "rtpengine answers {reply}");
                return Ok(reply);
            }
        }
    }
}

fn description(side: Side, formats: &str) -> String {
    let (address, port) = (side.party(V4).ip(), side.party(V4).port());
    format!(
        "v=0\r\no=- 1 1 IN IP4 {address}\r\ns=-\r\nc=IN IP4 {address}\r\nt=0 0\r\nm=audio {port} RTP/AVP {formats}"
    )
}
