//! What 100,000 calls cost, beside 10,000: set-up time, restart, memory and idling.

use std::{
    collections::HashMap,
    fs, thread,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, ensure};
use trgw_proto::v1;
use trgw_tests::{Gateway, Peer, wait_until};

use super::{
    Bench,
    calls::{self, parties},
    cores::{Core, processor_time},
    figures::{Goal, Sample, interleave},
    ring::Ring,
    traffic::Traffic::FourToSix,
};

const COUNTS: [u32; 2] = [10_000, 100_000];
const GATEWAY: &str = "127.0.0.1:2944";
const CONTROLLER: &str = "127.0.0.1:2945";
/// How many calls a round sets up, one after the other, and then releases untimed.
const BATCH: u32 = 100;
/// The detection time that H.248 has by default.
const DETECTION: Duration = Duration::from_secs(30);

struct Subject {
    gateway: Gateway,
    controller: Peer,
    transactions: u32,
    ring: Ring,
}

pub fn run(bench: &Bench) -> Result<Vec<Goal>> {
    let mut subjects =
        COUNTS.iter().map(|&it| Subject::new(bench, it, None)).collect::<Result<Vec<_>>>()?;
    let (kernel, daemon) = subjects[1].memory()?;
    println!("\nKiB a call, with 100,000: {kernel:.2} in the maps, {daemon:.2} in the daemon");
    let mut goals = vec![Goal::at_most("KiB for each of 100,000 calls", kernel + daemon, 4.0)];

    println!("\n{:32}{:22}{:22}Ratio", "", "10,000 calls", "100,000 calls");
    let mut compare = |name: &str, unit: &str, figures: Vec<Sample>, bound| {
        let ratio = figures[1].median() / figures[0].median();
        println!("{:32}{:22}{:22}{ratio:.2}", format!("{name}, {unit}"), figures[0], figures[1]);
        goals.push(Goal::at_most(format!("{name}, 100,000 calls against 10,000"), ratio, bound));
    };
    let rounds = bench.rounds.div_ceil(3);
    let times = Core::Other.run(|| interleave(&mut subjects, rounds, Subject::set_up_over_h248))?;
    compare("Set-up over H.248", "µs", times, 1.3);
    let times = Core::Other.run(|| interleave(&mut subjects, rounds, Subject::set_up_over_grpc))?;
    compare("Set-up over gRPC", "µs", times, 1.3);
    compare("Restart to ready", "s", interleave(&mut subjects, 3, |it| it.restart(bench))?, 12.0);

    drop(subjects);
    let inactivity = v1::Inactivity { time_ms: DETECTION.as_millis() as u64, ..Default::default() };
    let properties =
        v1::TerminationProperties { inactivity: Some(inactivity), ..Default::default() };
    let share = Subject::new(bench, COUNTS[1], Some(properties))?.idle()?;
    println!("\nIdle, with inactivity detection on 100,000 calls: {:.1}% of a core", share * 100.0);
    Ok(goals)
}

impl Subject {
    fn new(
        bench: &Bench,
        count: u32,
        properties: Option<v1::TerminationProperties>,
    ) -> Result<Self> {
        let ring = Ring::new(&bench.programs, FourToSix, count)?;
        let controller = Peer::bind(&ring.forwarder, CONTROLLER.parse()?)?;
        let settings = format!(
            "port_rest = \"0s\"\n[h248]\nlisten = {GATEWAY:?}\ncontrollers = [{CONTROLLER:?}]\nencoding = \"compact\""
        );
        let gateway = calls::start(&bench.binaries[0], &[&ring], &settings)?;
        let registration = String::from_utf8(controller.receive()?.0)?;
        let id = number_after(&registration, "T=")?;
        controller
            .send(format!("!/1 <mgc> P={id}{{C=-{{SC=ROOT}}}}").as_bytes(), GATEWAY.parse()?)?;
        wait_until("it has registered", || {
            Ok(gateway.status()?.h248.is_some_and(|it| it.registered))
        })?;
        controller.drain()?;
        calls::create(&gateway, &ring, properties)?;
        Ok(Self { gateway, controller, transactions: 0, ring })
    }

    fn process(&self) -> u32 {
        self.gateway.process.0.id()
    }

    /// In KiB a call: all that the kernel charges for the maps, and the daemon's anonymous memory.
    fn memory(&self) -> Result<(f64, f64)> {
        let mut maps = HashMap::new();
        for file in fs::read_dir(format!("/proc/{}/fdinfo", self.process()))? {
            let text = fs::read_to_string(file?.path()).unwrap_or_default();
            maps.extend(
                number_after(&text, "map_id:").ok().zip(number_after(&text, "memlock:").ok()),
            );
        }
        let daemon = number_after(
            &fs::read_to_string(format!("/proc/{}/status", self.process()))?,
            "RssAnon:",
        )?;
        let calls = self.ring.calls().len() as f64;
        Ok((maps.values().sum::<u64>() as f64 / 1024.0 / calls, daemon as f64 / calls))
    }

    /// The daemon's processor time for each call that `set_up` makes, in microseconds. The client's
    /// time would only bring the two figures closer.
    fn time(&mut self, set_up: impl Fn(&mut Self, u32) -> Result<u64>) -> Result<f64> {
        let (first, before) = (self.ring.calls().end, processor_time(self.process())?);
        let contexts =
            (first..first + BATCH).map(|call| set_up(self, call)).collect::<Result<Vec<_>>>()?;
        let spent = processor_time(self.process())? - before;
        for context in contexts {
            self.order(&format!("C={context}{{S=*{{AT{{}}}}}}"))?;
        }
        Ok(spent.as_secs_f64() * 1e6 / f64::from(BATCH))
    }

    fn set_up_over_h248(&mut self) -> Result<f64> {
        self.time(|subject, call| {
            let add = |(realm, remote): (&str, std::net::SocketAddr)| {
                let (kind, address, port) = (if remote.is_ipv4() { 4 } else { 6 }, remote.ip(), remote.port());
                format!(
                    "A=ip/1/{realm}/${{M{{O{{MO=SR,gm/saf=ON}},L{{v=0\nc=IN IP{kind} $\nm=audio $ RTP/AVP 8\n}},\
                     R{{v=0\nc=IN IP{kind} {address}\nm=audio {port} RTP/AVP 8\n}}}}}}"
                )
            };
            let adds: Vec<_> = ["in0", "out0"].into_iter().zip(parties(FourToSix, call)).map(add).collect();
            number_after(&subject.order(&format!("C=${{{}}}", adds.join(",")))?, "C=")
        })
    }

    fn set_up_over_grpc(&mut self) -> Result<f64> {
        self.time(|subject, call| {
            let request = calls::request(&subject.ring, call);
            let made = subject.gateway.ask(async |client| client.create_call(request).await)?;
            Ok(made.call.context("no call")?.context.into())
        })
    }

    fn order(&mut self, actions: &str) -> Result<String> {
        self.transactions += 1;
        let request = format!("!/2 <mgc> T={}{{{actions}}}", self.transactions);
        self.controller.send(request.as_bytes(), GATEWAY.parse()?)?;
        let mut reply = String::new();
        // The gateway also acknowledges the answer to its registration.
        while !reply.contains("P=") {
            reply = String::from_utf8(self.controller.receive()?.0)?;
        }
        ensure!(
            reply.contains(&format!("P={}{{", self.transactions)) && !reply.contains("ER="),
            "{reply}"
        );
        Ok(reply)
    }

    /// The seconds from a kill until the next daemon is ready.
    fn restart(&mut self, bench: &Bench) -> Result<f64> {
        let (command, started) = (self.ring.forwarder.command(&bench.binaries[0]), Instant::now());
        Core::Measured.run(|| self.gateway.restart_with(command))?;
        let time = started.elapsed();
        ensure!(
            self.gateway.status()?.calls as usize == self.ring.calls().len(),
            "calls were lost"
        );
        Ok(time.as_secs_f64())
    }

    /// The share of a core that the daemon takes while nearly every call gets a packet each second.
    fn idle(mut self) -> Result<f64> {
        let mut run_for = |time: Duration| -> Result<_> {
            let (started, before) = (Instant::now(), processor_time(self.process())?);
            while started.elapsed() < time {
                self.ring.start(Core::Other)?;
                self.ring.start_clock().and_then(|()| self.ring.finish())?;
                thread::sleep(Duration::from_millis(700));
            }
            Ok((processor_time(self.process())? - before).div_duration_f64(started.elapsed()))
        };
        // Each call's counters are read eight times in the detection time.
        run_for(DETECTION / 8).and_then(|_| run_for(DETECTION / 2))
    }
}

fn number_after(text: &str, label: &str) -> Result<u64> {
    let (_, rest) =
        text.split_once(label).with_context(|| format!("there is no {label} in {text}"))?;
    Ok(rest.trim_start().split(|c: char| !c.is_ascii_digit()).next().unwrap_or_default().parse()?)
}
