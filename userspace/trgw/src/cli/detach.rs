//! `trgw detach`.

use std::path::{Path, PathBuf};

use clap::Args;
use trgw_datapath::Error;

use super::{CONFIG, output::Output};
use crate::config::Config;

#[derive(Args)]
pub struct Detach {
    /// Its configuration. Without it, every stopped gateway of this network namespace is removed
    #[arg(short, long, value_name = "FILE")]
    config: Option<PathBuf>,
}

impl Detach {
    pub fn execute(self, output: Output) -> anyhow::Result<()> {
        let given = self.config.as_deref().map(Config::load).transpose()?;
        let pin_folder = match &given {
            Some(config) => config.settings.pin_folder.clone(),
            None => {
                Config::load(Path::new(CONFIG)).ok().and_then(|usual| usual.settings.pin_folder)
            }
        };
        let realms = given.as_ref().map(|config| &config.settings.realms[..]);
        let interfaces = match trgw_datapath::detach(realms, pin_folder.as_deref()) {
            Err(error @ Error::AlreadyRunning(_)) => {
                anyhow::bail!("{error}. Stop the daemon first")
            }
            outcome => outcome?,
        };
        match &interfaces[..] {
            _ if output.json => output.json(&serde_json::json!({ "interfaces": interfaces })),
            [] => output.text("No gateway is attached."),
            names => output.text(&format!("Detached from {}.", names.join(", "))),
        }
    }
}
