//! Devices that many kernels lack. `cargo xtask test` runs these on Debian's kernel, in QEMU.

mod bonds;
mod sctp;
mod vlans;
