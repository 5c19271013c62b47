//! [`H248_BER`] under libFuzzer.

#![no_main]

use trgw_fuzz::H248_BER;

libfuzzer_sys::fuzz_target!(init: H248_BER.sow(), |input| (H248_BER.exercise)(input));
