//! What `trgw doctor` prints.

use std::{fmt::Write, path::Path};

use super::{columns, output::Output};
use crate::{
    config::Config,
    doctor::{self, Finding, Level},
};

pub fn execute(file: &Path, output: Output) -> anyhow::Result<()> {
    let findings = doctor::examine(&Config::load(file)?, file)?;
    let count = |level| findings.iter().filter(|finding| finding.level == level).count();
    let (faults, warnings) = (count(Level::Fault), count(Level::Warning));
    if output.json {
        output.json(&serde_json::json!({ "findings": findings }))?;
    } else {
        output.text(&format!("{}\nFaults: {faults}. Warnings: {warnings}.", lines(&findings)))?;
    }
    anyhow::ensure!(faults == 0, "this host cannot run {} as it is", file.display());
    Ok(())
}

fn lines(findings: &[Finding]) -> String {
    let (mut text, margin) = (String::new(), " ".repeat(21));
    let room = columns::room().saturating_sub(margin.len());
    for Finding { level, check, message, fix } in findings {
        let level = match level {
            Level::Ok => "ok",
            Level::Warning => "WARN",
            Level::Fault => "FAULT",
        };
        let message = columns::wrapped(message, room).join(&format!("\n{margin}"));
        _ = writeln!(text, "{level:5}  {check:12}  {message}");
        if !fix.is_empty() {
            _ = writeln!(text, "{margin}$ {fix}");
        }
    }
    text
}
