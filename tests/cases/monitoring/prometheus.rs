//! The metrics, the alert rules and the dashboard, judged by promtool.

use std::{
    fs::{self, File},
    path::Path,
    process::Command,
};

use anyhow::{Result, ensure};
use serde_json::{Value, json};

use super::metrics::{METRICS, Scrape};
use crate::stage::Stage;

const ALERTS: &str = include_str!("../../../packaging/monitoring/alerts.yml");
const DASHBOARD: &str = include_str!("../../../packaging/monitoring/dashboard.json");
const MANUAL: &str = include_str!("../../../docs/monitoring.md");

/// Runs promtool in the checkout, with `input` to read.
fn promtool(arguments: &str, input: &str) -> Result<String> {
    let file = tempfile::NamedTempFile::new()?;
    fs::write(&file, input)?;
    let output = Command::new("promtool")
        .args(arguments.split(' '))
        .current_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(".."))
        .stdin(File::open(&file)?)
        .output()?;
    let said = String::from_utf8([output.stdout, output.stderr].concat())?;
    ensure!(output.status.success(), "promtool {arguments}: {said}");
    Ok(said)
}

fn metrics_in(text: &str) -> impl Iterator<Item = &str> {
    let words = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
    words.filter(|word| word.starts_with("trgw_"))
}

#[test]
fn the_metrics_are_well_formed_documented_and_all_that_rules_and_panels_use() -> Result<()> {
    let h248 = "[h248]\nlisten = \"127.0.0.1:2944\"\ncontrollers = [\"127.0.0.1:2945\"]";
    // Nothing listens there, in the gateway's namespace.
    let pair = "[replication]\nredis = \"redis://127.0.0.1:6379\"";
    let stage = Stage::new(&format!("{METRICS}\n{h248}\n{pair}"))?;
    let scrape = Scrape::of(&stage.network.gateway)?;
    assert_eq!(promtool("check metrics", &scrape.0)?, "");
    assert_eq!(scrape.value("trgw_h248_registered{controller=\"127.0.0.1:2945\"}")?, 0.0);
    assert_eq!(scrape.value("trgw_replication_in_step")?, 0.0);
    for used in metrics_in(ALERTS).chain(metrics_in(DASHBOARD)) {
        assert!(metrics_in(&scrape.0).any(|offered| offered == used), "{used}");
    }
    for family in scrape.0.lines().filter_map(|line| line.strip_prefix("# TYPE ")) {
        let name = family.split(' ').next().unwrap();
        assert!(name.starts_with("trgw_") && metrics_in(MANUAL).any(|it| it == name), "{name}");
    }
    Ok(())
}

#[test]
fn each_alert_fires_for_a_gateway_in_trouble_and_for_no_other() -> Result<()> {
    let checked = promtool("check rules --lint-fatal packaging/monitoring/alerts.yml", "")?;
    assert!(checked.contains("10 rules found"), "{checked}");
    promtool("test rules tests/prometheus/alerts.yml", "").map(drop)
}

#[test]
fn each_query_of_the_dashboard_is_valid() -> Result<()> {
    let dashboard: Value = DASHBOARD.replace("$__rate_interval", "1m").parse()?;
    let panels = dashboard["panels"].as_array().unwrap();
    let queries = panels.iter().flat_map(|panel| panel["targets"].as_array().unwrap());
    let rule = |(number, query): (_, &Value)| json!({ "record": format!("q{number}"), "expr": query["expr"] });
    let rules: Vec<_> = queries.enumerate().map(rule).collect();
    let file = json!({ "groups": [{ "name": "dashboard", "rules": rules }] }).to_string();
    let checked = promtool("check rules /dev/stdin", &file)?;
    assert!(rules.len() >= panels.len() && checked.contains(&format!("{} rules", rules.len())));
    Ok(())
}
