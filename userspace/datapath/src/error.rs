//! Why the datapath cannot run.

use std::{io, path::PathBuf};

use aya::{EbpfError, maps::MapError, pin::PinError, programs::ProgramError};
use trgw_pipeline::TooManyPorts;

/// Why the datapath cannot run, or a realm cannot.
#[derive(Debug, thiserror::Error)]
#[expect(missing_docs, reason = "each message says what its variant means")]
pub enum Error {
    #[error("the process lacks {0}: run it as root, or grant that")]
    Privileges(String),
    #[error("the realms have {0} ports in all, and the most is {max}", max = trgw_pipeline::MAX_SLOTS)]
    TooManyPorts(u64),
    #[error("too many realms or addresses on one interface: no room for {0}")]
    TooManyAddresses(std::net::IpAddr),
    #[error("realm \"{realm}\": {cause}")]
    Realm { realm: String, cause: Box<Self> },
    #[error("there is no interface {0}")]
    NoInterface(String),
    #[error("{0} is not an Ethernet interface")]
    NotEthernet(String),
    #[error("{interface} already has the XDP program \"{name}\" (id {id}), which is left alone")]
    ForeignProgram { interface: String, name: String, id: u32 },
    #[error(
        "another trgw is running on {0}, or has pinned its program where this one does not look"
    )]
    AlreadyRunning(String),
    #[error("pin_dir {} is not a folder in a BPF file system that the daemon can write", .0.display())]
    UnfitPinFolder(PathBuf),
    #[error(
        "the maps on the interfaces have layout {0}, from a newer release of trgw, and this one \
         reads up to layout {own}. They go on forwarding. Run that release, or `trgw detach` first",
        own = trgw_xdp::layout::VERSION
    )]
    NewerLayout(u32),
    #[error("cannot pin")]
    Pin(#[from] PinError),
    #[error("cannot attach the XDP program to {interface}: {cause}")]
    Attach { interface: String, cause: String },
    #[error("cannot load the XDP program (it needs Linux 6.1 or later)")]
    Load(#[from] EbpfError),
    #[error("the kernel refused the XDP program (it needs Linux 6.1 or later)")]
    Verify(#[from] ProgramError),
    #[error("the XDP object has no usable {0}")]
    Missing(&'static str),
    #[error("cannot use a BPF map")]
    Map(#[from] MapError),
    #[error("cannot {action}: {cause}")]
    System { action: &'static str, cause: io::Error },
}

impl From<TooManyPorts> for Error {
    fn from(TooManyPorts(count): TooManyPorts) -> Self {
        Self::TooManyPorts(count)
    }
}

impl Error {
    /// For `map_err`: the failure of a system call made to do `action`.
    pub(crate) fn during(action: &'static str) -> impl Fn(io::Error) -> Self {
        move |cause| Self::System { action, cause }
    }
}
