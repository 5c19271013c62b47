//! The kernel, and what it lets this process do.

use std::fs;

use trgw_datapath::inspection::{missing_capabilities, try_program};

use super::Finding;
use crate::config::Config;

const OLDEST: (u32, u32) = (6, 1);
const NEW_KERNEL: &str = "apt-get install linux-image-amd64";

pub fn examine(config: &Config, file: &str) -> Vec<Finding> {
    let setting = |name| fs::read_to_string(format!("/proc/sys/{name}")).unwrap_or_default();
    let mut findings = vec![release(setting("kernel/osrelease").trim())];
    // Only the first network namespace has this setting.
    if setting("net/core/bpf_jit_enable").trim() == "0" {
        let message = "BPF is interpreted, which is several times slower";
        findings.push(Finding::warning("kernel", message, "sysctl -w net.core.bpf_jit_enable=1"));
    }
    let missing = missing_capabilities().join(", ");
    if !missing.is_empty() {
        let message = format!("this process lacks {missing}, which root and trgw.service have");
        let fix = format!("sudo trgw doctor --config {file}");
        findings.push(Finding::fault("capabilities", message, fix));
        return findings;
    }
    findings.push(Finding::ok("capabilities", "CAP_BPF, CAP_PERFMON, CAP_NET_ADMIN, CAP_NET_RAW"));
    findings.push(match try_program(config.settings.datapath) {
        Ok(()) => Finding::ok("program", "the verifier accepts the XDP program"),
        Err(error) => {
            // The verifier's log ends with its reason, and can be a megabyte long.
            let error = format!("{:#}", anyhow::Error::from(error));
            let mut lines = error.lines().filter(|line| !line.is_empty());
            let ends = [lines.next(), lines.nth_back(1)];
            let message = ends.into_iter().flatten().collect::<Vec<_>>().join(" ... ");
            Finding::fault("program", message, NEW_KERNEL)
        }
    });
    findings
}

fn release(release: &str) -> Finding {
    let mut numbers = release.split(|c: char| !c.is_ascii_digit()).map(str::parse);
    match (numbers.next(), numbers.next()) {
        (Some(Ok(major)), Some(Ok(minor))) if (major, minor) >= OLDEST => {
            Finding::ok("kernel", format!("Linux {release}"))
        }
        (Some(Ok(_)), Some(Ok(_))) => {
            Finding::fault("kernel", format!("Linux {release} is older than 6.1"), NEW_KERNEL)
        }
        _ => Finding::warning("kernel", "its release cannot be read", "mount -t proc proc /proc"),
    }
}

#[cfg(test)]
mod tests {
    use crate::doctor::Level;

    #[test]
    fn releases_are_compared_as_numbers() {
        let is_fit = |release| super::release(release).level == Level::Ok;
        assert!(["6.1.0-28-amd64", "6.18", "10.0-rc1"].into_iter().all(is_fit));
        assert!(!["5.15.0-91-generic", "6.0.19", ""].into_iter().any(is_fit));
    }
}
