//! [`MEDIA`] under libFuzzer.

#![no_main]

use trgw_fuzz::MEDIA;

libfuzzer_sys::fuzz_target!(init: MEDIA.sow(), |input| (MEDIA.exercise)(input));
