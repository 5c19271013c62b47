//! How the datapath is to run.

use trgw_xdp::translation::Translation;

/// How the datapath is to run.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// Which text translation follows.
    pub translation: Translation,
    /// Which XDP mode to attach in.
    pub mode: ModePolicy,
    /// Whether the program logs each drop.
    pub diagnostics: bool,
    /// How many workers to run, from one to [`MAX_WORKERS`](trgw_xdp::layout::MAX_WORKERS).
    pub workers: usize,
}

/// Which XDP mode to attach in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ModePolicy {
    /// Native where the driver has it, else generic.
    #[default]
    Auto,
    /// Native, or not at all.
    Native,
    /// Generic everywhere.
    Generic,
}
