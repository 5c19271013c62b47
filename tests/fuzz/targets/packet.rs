//! [`PACKET`] under libFuzzer.

#![no_main]

use trgw_fuzz::PACKET;

libfuzzer_sys::fuzz_target!(init: PACKET.sow(), |input| (PACKET.exercise)(input));
