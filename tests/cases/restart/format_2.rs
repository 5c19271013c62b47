//! A store of format 2 opens whole. The fixture is never written again.
//!
//! It has the calls of the fixture of format 1, each saved anew.

use std::fs;

use anyhow::Result;

use super::format_1::expect_its_calls;

#[test]
fn every_call_in_it_is_restored() -> Result<()> {
    expect_its_calls(&fs::read(concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/store-2/calls.db"))?)
}
