//! [`SDP`] under libFuzzer.

#![no_main]

use trgw_fuzz::SDP;

libfuzzer_sys::fuzz_target!(init: SDP.sow(), |input| (SDP.exercise)(input));
