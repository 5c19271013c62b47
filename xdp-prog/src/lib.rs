//! The packet rules of 3GPP TS 29.162 clause 9.2, and the layout of the maps that drive them.
//!
//! This library is built twice: into the XDP program, and into the daemon for the slow path. Both
//! run the same [`admission`] and the same [`translation`] over the same memory, so a packet meets
//! the same gates, filters and counters whichever way it goes.
//!
//! Nearly every function is `#[inline(always)]`. A BPF call passes five registers and cannot return
//! a struct, and the verifier forgets a packet's checked bounds across it.

#![no_std]
#![cfg_attr(
    target_arch = "bpf",
    feature(asm_experimental_arch, core_intrinsics),
    expect(internal_features, reason = "BPF has its atomics only as intrinsics")
)]

pub mod accounting;
pub mod address;
pub mod admission;
pub mod checksum;
pub mod drop_reason;
pub mod frame;
pub mod indirect;
pub mod ip;
pub mod layout;
pub mod packet;
pub mod rtp;
pub mod translation;
pub mod verifier;
pub mod wire;
