//! The capabilities that the datapath needs.

use std::fs;

use crate::error::Error;

const SYS_ADMIN: u32 = 21;

/// Name, bit, and whether `CAP_SYS_ADMIN` stands in for it.
const NEEDED: [(&str, u32, bool); 4] = [
    ("CAP_BPF", 39, true),
    ("CAP_PERFMON", 38, true),
    ("CAP_NET_ADMIN", 12, false),
    ("CAP_NET_RAW", 13, false),
];

/// Names what is missing. Without `/proc` it cannot tell, and the kernel's refusal must do.
pub(crate) fn check() -> Result<(), Error> {
    let missing = missing();
    if missing.is_empty() { Ok(()) } else { Err(Error::Privileges(missing.join(", "))) }
}

/// The capabilities that the datapath needs, and this process lacks.
pub fn missing() -> Vec<&'static str> {
    NEEDED
        .iter()
        .filter(|&&(_, bit, implied)| !(has(bit) || implied && has(SYS_ADMIN)))
        .map(|&(name, ..)| name)
        .collect()
}

pub(crate) fn can_mount() -> bool {
    has(SYS_ADMIN)
}

fn has(bit: u32) -> bool {
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let effective = status.lines().find_map(|line| line.strip_prefix("CapEff:"));
    let held = effective.and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok());
    held.is_none_or(|held| held >> bit & 1 == 1)
}
