//! The gateway's packet rate: beside a bare redirect, by path, and on two cores.

use std::time::Duration;

use anyhow::{Context, Result};
use aya::{
    programs::loaded_programs,
    sys::{Stats, enable_stats},
};

use super::{
    Bench,
    calls::{self, Contender},
    cores::Core,
    figures::{Goal, interleave},
    ring::Ring,
    traffic::Traffic::{self, *},
};

const CALLS: u32 = 1000;

impl Bench {
    pub(super) fn gateway(&self, traffic: Traffic, calls: u32) -> Result<Contender> {
        Contender::gateway(&self.binaries[0], Ring::new(&self.programs, traffic, calls)?)
    }
}

pub fn beside_redirect(bench: &Bench, kinds: &[Traffic], counts: &[u32]) -> Result<Vec<Goal>> {
    println!("\n{:18}{:>7}  {:22}{:22}Ratio", "Mpps, one core", "Calls", "Bare redirect", "trgw");
    let mut goals = Vec::new();
    for (&count, &traffic) in
        counts.iter().flat_map(|count| kinds.iter().map(move |it| (count, it)))
    {
        let mut contenders = vec![Contender::other(Ring::bare(&bench.programs, traffic, count)?)];
        for binary in &bench.binaries {
            contenders
                .push(Contender::gateway(binary, Ring::new(&bench.programs, traffic, count)?)?);
        }
        let rates = interleave(&mut contenders, bench.rounds, Contender::measure)?;
        for (index, rate) in rates[1..].iter().enumerate() {
            let (floor, ratio) = (&rates[0], rate.median() / rates[0].median());
            let gain = bench.gain(&rates[1..], index);
            println!("{traffic:18}{count:>7}  {floor:22}{rate:22}{ratio:.2}{gain}");
            let name = format!("{traffic}, {count} calls, against a bare redirect");
            match count {
                1000 => goals.push(Goal::at_least(name, ratio, 0.75)),
                100_000 => goals.push(Goal::at_least(name, ratio, 0.45)),
                _ => {}
            }
        }
    }
    Ok(goals)
}

pub fn of_paths(bench: &Bench) -> Result<Vec<Goal>> {
    let kinds = [FourToSix, Policed, DfClear, ZeroChecksum, SlowPath];
    let mut contenders =
        kinds.iter().map(|&it| bench.gateway(it, CALLS)).collect::<Result<Vec<_>>>()?;
    contenders[4].ring.timed /= 10;
    let rates = interleave(&mut contenders, bench.rounds, Contender::measure)?;
    println!("\n{:27}{:22}Against the first", "Mpps, one core, 1000 calls", "trgw");
    let mut goals = Vec::new();
    for (traffic, rate) in kinds.into_iter().zip(&rates) {
        let ratio = rate.median() / rates[0].median();
        println!("{traffic:27}{rate:22}{ratio:.2}");
        if [Policed, DfClear].contains(&traffic) {
            goals.push(Goal::at_least(format!("{traffic}, against the default call"), ratio, 0.85));
        }
    }
    Ok(goals)
}

/// The kernel times each run of a program. What that costs shows in the bare redirect's figure.
pub fn of_program(bench: &Bench) -> Result<Vec<Goal>> {
    let kinds = [FourToFour, FourToSix, SixToFour, SixToSix, Policed, DfClear, ZeroChecksum];
    let bare = Ring::bare(&bench.programs, FourToSix, CALLS)?;
    let floor = bare.floor().context("no bare redirect")?.info()?.id();
    let mut contenders = vec![(Contender::other(bare), floor)];
    for traffic in kinds {
        let contender = bench.gateway(traffic, CALLS)?;
        let id =
            contender.ring.forwarder.shell("ip link show in0 | grep -oP 'prog/xdp id \\K\\d+'")?;
        contenders.push((contender, id.trim().parse()?));
    }
    let spent = |id| -> Result<(Duration, u64)> {
        let info =
            loaded_programs().flatten().find(|info| info.id() == id).context("it is gone")?;
        Ok((info.run_time(), info.run_count()))
    };
    let _statistics = enable_stats(Stats::RunTime)?;
    let times = interleave(&mut contenders, bench.rounds.div_ceil(3), |(contender, id)| {
        let (before, _, after) = (spent(*id)?, contender.measure()?, spent(*id)?);
        Ok((after.0 - before.0).as_nanos() as f64 / (after.1 - before.1) as f64)
    })?;
    println!("\n{:27}{:22}Beyond the first", "ns in the program", "As timed");
    let names = ["bare redirect".into()].into_iter().chain(kinds.map(|it| it.to_string()));
    for (name, time) in names.zip(&times) {
        println!("{name:27}{time:22}{:.0}", time.median() - times[0].median());
    }
    let log = contenders[1].0.gateway.as_ref().map(|gateway| gateway.log()).unwrap_or_default();
    let counts = log.lines().find_map(|line| line.split_once("the XDP program's instructions "));
    println!("Verified instructions: {}", counts.context("the gateway did not say")?.1);
    Ok(Vec::new())
}

/// Each core has a loop of its own through the one gateway, as each has a queue of a NIC.
pub fn on_two_cores(bench: &Bench) -> Result<Vec<Goal>> {
    let first = Ring::new(&bench.programs, FourToSix, CALLS)?;
    let second = Ring::in_lane(first.forwarder.clone(), 1, &bench.programs, FourToSix, CALLS)?;
    let gateway = calls::start(&bench.binaries[0], &[&first, &second], "")?;
    [&first, &second].into_iter().try_for_each(|ring| calls::create(&gateway, ring, None))?;
    let bare = || Ring::bare(&bench.programs, FourToSix, CALLS);
    let mut pairs = [[bare()?, bare()?], [first, second]];
    pairs.iter_mut().flatten().for_each(|ring| ring.timed *= 5);

    let mut cases = [(0, 1), (0, 2), (1, 1), (1, 2)];
    let rates = interleave(&mut cases, bench.rounds.div_ceil(10), |&mut (pair, cores)| {
        let rings = &mut pairs[pair][..cores];
        rings
            .iter_mut()
            .zip([Core::Measured, Core::Other])
            .try_for_each(|(it, core)| it.start(core))?;
        rings.iter_mut().try_for_each(Ring::start_clock)?;
        rings.iter().map(Ring::finish).sum()
    })?;
    println!("\n{:27}{:22}{:22}Ratio", "Mpps, 4to6", "One core", "Two cores");
    for (name, [one, two]) in ["bare redirect", "trgw"].iter().zip(rates.as_chunks().0) {
        println!("{name:27}{one:22}{two:22}{:.2}", two.median() / one.median());
    }
    Ok(Vec::new())
}
