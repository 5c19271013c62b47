//! `trgw doctor`: whether this host can run a configuration well. It changes nothing.

mod devices;
mod kernel;
mod pinning;
mod realms;

use std::{borrow::Cow, collections::BTreeSet, path::Path};

use serde::Serialize;
use trgw_datapath::inspection::Inspector;

use crate::config::Config;

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Level {
    Ok,
    /// The gateway runs, but slowly or with losses.
    Warning,
    /// The gateway does not start, or a realm carries nothing.
    Fault,
}

#[derive(Serialize)]
pub struct Finding {
    pub level: Level,
    /// What was looked at, in one word.
    pub check: &'static str,
    pub message: String,
    /// The command that mends it, or shows what must be chosen. It is empty if all is well.
    pub fix: String,
}

impl Finding {
    fn ok(check: &'static str, message: impl Into<String>) -> Self {
        Self { level: Level::Ok, check, message: message.into(), fix: String::new() }
    }

    fn warning(check: &'static str, message: impl Into<String>, fix: impl Into<String>) -> Self {
        Self { level: Level::Warning, check, message: message.into(), fix: fix.into() }
    }

    fn fault(check: &'static str, message: impl Into<String>, fix: impl Into<String>) -> Self {
        Self { level: Level::Fault, ..Self::warning(check, message, fix) }
    }
}

/// The findings for `config`, which was read from `file`.
pub fn examine(config: &Config, file: &Path) -> anyhow::Result<Vec<Finding>> {
    let (mut inspector, file) = (Inspector::open()?, file.to_string_lossy());
    let file = quoted(&file);
    let mut findings = kernel::examine(config, &file);
    findings.push(pinning::examine(config.settings.pin_folder.as_deref()));
    let mut seen = BTreeSet::new();
    for realm in &config.settings.realms {
        let interface = inspector.interface(&realm.interface);
        findings.extend(realms::examine(realm, interface.as_ref(), &mut inspector));
        if let Some(interface) = interface.filter(|interface| interface.is_ethernet) {
            findings.extend(devices::examine(&interface, config.settings.datapath.mode, &file));
        }
    }
    findings.extend(realms::ports(&config.settings.realms));
    // Realms share devices.
    findings.retain(|finding| seen.insert(finding.message.clone()));
    Ok(findings)
}

/// `word` as a shell must be given it.
fn quoted(word: &str) -> Cow<'_, str> {
    if word.chars().all(|c| c.is_ascii_alphanumeric() || "_-./".contains(c)) {
        return word.into();
    }
    format!("'{}'", word.replace('\'', r"'\''")).into()
}
