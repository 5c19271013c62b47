//! What `trgw doctor` prints.

use std::{fmt::Write, path::Path};

use super::output::Output;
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
    let mut text = String::new();
    for Finding { level, check, message, fix } in findings {
        let level = match level {
            Level::Ok => "ok",
            Level::Warning => "WARN",
            Level::Fault => "FAULT",
        };
        _ = writeln!(text, "{level:5}  {check:12}  {message}");
        if !fix.is_empty() {
            _ = writeln!(text, "{:21}$ {fix}", "");
        }
    }
    text
}
