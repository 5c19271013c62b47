//! Tests that write into a running gateway's pinned maps, as its own threads do, to reach what no
//! command can: a writer that never pauses, and each class of packet punted by itself.

mod punting;
mod torn_writes;

use std::{
    fs,
    os::fd::{AsFd, AsRawFd},
    path::PathBuf,
};

use anyhow::{Context, Result, ensure};
use aya::maps::MapData;
use memmap2::{MmapOptions, MmapRaw};
use trgw_tests::{Call, Gateway};
use trgw_xdp::layout::{Binding, ColdState, Rule, Shared};

/// The path of `name` in the folder of the gateway's pins, or in that of its maps.
pub fn pin(gateway: &Gateway, name: &str) -> Result<PathBuf> {
    let own = fs::read_dir(gateway.home.path("bpf"))?.next().context("there are no pins")??.path();
    let within = fs::read_dir(&own)?.flatten().map(|entry| entry.path());
    let mut paths = within.chain([own]).map(|folder| folder.join(name));
    paths.find(|path| path.exists()).with_context(|| format!("there is no pin {name}"))
}

struct Array(MmapRaw);

impl Array {
    fn open<T: Shared>(gateway: &Gateway, name: &str) -> Result<Self> {
        let map = MapData::from_pin(pin(gateway, name)?)?;
        let info = map.info()?;
        ensure!(info.value_size() as usize == size_of::<T>(), "{name} has other values");
        let length = info.max_entries() as usize * size_of::<T>();
        Ok(Self(MmapOptions::new().len(length).map_raw(map.fd().as_fd().as_raw_fd())?))
    }

    #[expect(unsafe_code, reason = "the memory is the kernel's")]
    fn values<T: Shared>(&self) -> &[T] {
        // SAFETY: the mapping is page-aligned, and `Shared` promises that any bytes are a `T`.
        unsafe { std::slice::from_raw_parts(self.0.as_ptr().cast(), self.0.len() / size_of::<T>()) }
    }
}

/// The port that a call's first party sends to.
struct Port {
    bindings: Array,
    cold: Array,
    slot: usize,
}

impl Port {
    fn of(gateway: &Gateway, call: Call) -> Result<Self> {
        let bindings = Array::open::<Binding>(gateway, "BINDINGS")?;
        let is_it = |binding: &Binding| {
            binding.rule.read_if_still().is_some_and(|rule| rule.source_port.get() == call.b.port())
        };
        // The first is the spare.
        let slot = 1 + bindings.values()[1..].iter().position(is_it).context("it has no rule")?;
        Ok(Self { bindings, cold: Array::open::<ColdState>(gateway, "COLD_STATE")?, slot })
    }

    fn rule(&self) -> Rule {
        self.bindings.values::<Binding>()[self.slot].rule.read_if_still().unwrap()
    }

    fn set_rule(&self, rule: Rule) {
        let bindings = self.bindings.values::<Binding>();
        bindings[self.slot].set_rule(rule, &bindings[0]);
    }

    fn cold(&self) -> &ColdState {
        &self.cold.values()[self.slot]
    }
}
