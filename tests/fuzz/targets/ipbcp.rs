//! [`IPBCP`] under libFuzzer.

#![no_main]

use trgw_fuzz::IPBCP;

libfuzzer_sys::fuzz_target!(init: IPBCP.sow(), |input| (IPBCP.exercise)(input));
