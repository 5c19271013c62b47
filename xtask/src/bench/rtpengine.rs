//! rtpengine, in userspace.

use std::{net::IpAddr, process::Stdio};

use anyhow::Result;
use trgw_tests::{Namespace, Process};

use super::ng::{Client, NG};

pub struct Rtpengine {
    pub process: Process,
    pub client: Client,
}

impl Rtpengine {
    /// Starts it with an address in each of two realms, and more `options`.
    pub fn start(host: &Namespace, realms: [(&str, IpAddr); 2], options: &[&str]) -> Result<Self> {
        let mut command = host.command("rtpengine");
        command.args([
            "--config-file=none",
            "--foreground",
            "--table=-1",
            "--log-stderr",
            "--log-level=3",
        ]);
        command.args(["--timeout=3600", "--silent-timeout=3600", "--delete-delay=0"]);
        command.args(realms.map(|(name, address)| format!("--interface={name}/{address}")));
        command.arg(format!("--listen-ng={NG}")).args(options).stderr(Stdio::null());
        Ok(Self { process: Process(command.spawn()?), client: Client::connect(host)? })
    }
}
