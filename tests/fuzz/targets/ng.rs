//! [`NG`] under libFuzzer.

#![no_main]

use trgw_fuzz::NG;

libfuzzer_sys::fuzz_target!(init: NG.sow(), |input| (NG.exercise)(input));
