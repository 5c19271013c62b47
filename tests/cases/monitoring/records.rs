//! The log's record of each call that ends, and the log as JSON.

use std::time::Instant;

use anyhow::Result;
use serde_json::{Value, json};
use trgw_tests::{
    Gateway, Side,
    Version::{V4, V6},
    rtp,
};

use crate::stage::Stage;

const JSON: &str = "log_format = \"json\"";

/// It fails if any line of the log is not JSON.
fn records(gateway: &Gateway) -> Result<Vec<Value>> {
    let lines = gateway.log().lines().map(str::parse).collect::<Result<Vec<Value>, _>>()?;
    Ok(lines.into_iter().filter(|line| line["target"] == "trgw::calls").collect())
}

#[test]
fn a_call_whose_terminations_end_one_by_one_has_one_record_of_them_all() -> Result<()> {
    let mut stage = Stage::new(JSON)?;
    let start = Instant::now();
    let call = stage.call(V4, V6)?.call;
    let (a, b) = (stage.party(Side::A, V4), stage.party(Side::B, V6));
    for sequence in [0, 1, 2, 5, 6, 7] {
        a.send(&rtp(sequence), call.a).and(b.expect(&rtp(sequence), call.b))?;
    }
    for sequence in [0, 1] {
        b.send(&rtp(sequence), call.b).and(a.expect(&rtp(sequence), call.a))?;
    }
    let jitter = [Side::A, Side::B]
        .map(|side| stage.gateway.stream(call, side).unwrap().rtp_statistics.unwrap().jitter_ms);
    let age = Instant::now();
    stage.gateway.cli("call delete 2 3")?;
    b.send(&rtp(2), call.b)?;
    stage.gateway.expect_dropped("no_destination", 1)?;
    assert_eq!(records(&stage.gateway)?, [Value::Null; 0]);

    stage.gateway.restart(&stage.network.gateway)?;
    let least = age.elapsed().as_millis();
    stage.gateway.cli("call delete 2")?;
    let [record] = <[Value; 1]>::try_from(records(&stage.gateway)?).unwrap();
    let fields = ["context", "packets", "octets", "dropped", "lost", "loss_percent"];
    assert_eq!(json!(fields.map(|name| &record[name])), json!([2, 8, 8 * 172, 1, 2, 20.0]));
    assert!(jitter[0] > 0.0 && record["jitter_ms"] == jitter[0].max(jitter[1]), "{record}");
    let duration = u128::from(record["duration_ms"].as_u64().unwrap());
    // A restart rounds to milliseconds.
    assert!((least..=start.elapsed().as_millis() + 2).contains(&duration), "{record}");
    let parties = format!(
        "peer 192.0.2.2:4000 in 6 out 2 lost 2 jitter {:.1}; \
         ims [2001:db8:b::2]:5000 in 2 out 6 lost 0 jitter {:.1}",
        jitter[0], jitter[1]
    );
    assert_eq!(record["parties"], parties);
    Ok(())
}

#[test]
fn every_call_has_its_record_however_many_end_and_however_they_do() -> Result<()> {
    let stage = Stage::new("")?;
    let gateway = &stage.gateway;
    (0..400).try_for_each(|_| gateway.call(V4, V6).map(drop))?;
    gateway.cli("call delete 1 1")?;
    gateway.cli("call move 1 2 2")?;
    assert!(gateway.log().contains("trgw::calls: call ended context=1 duration_ms="));
    gateway.cli("service out")?;
    trgw_tests::wait_until("all are released", || Ok(gateway.status()?.calls == 0))?;
    assert_eq!(gateway.log().matches("call ended").count(), 400);
    Ok(())
}
