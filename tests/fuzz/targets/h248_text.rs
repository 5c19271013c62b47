//! [`H248_TEXT`] under libFuzzer.

#![no_main]

use trgw_fuzz::H248_TEXT;

libfuzzer_sys::fuzz_target!(init: H248_TEXT.sow(), |input| (H248_TEXT.exercise)(input));
