//! A guard on the speed of the XDP program that needs no clock.

use anyhow::{Context, Result};

use crate::stage::Stage;

/// The length of each program, with a tenth to spare, and what the verifier walks of it,
/// which varies by kernel. The log calls the fast path `express`.
///
/// Run `cargo xtask bench rate` before raising one.
const BOUNDS: [(&str, u32); 4] = [
    ("express_length", 13_000),
    ("general_length", 6_900),
    ("express", 45_000),
    ("general", 70_000),
];

#[test]
fn the_programs_have_not_grown() -> Result<()> {
    let log = Stage::new("")?.gateway.log();
    for (name, bound) in BOUNDS {
        let count =
            log.split(&format!(" {name}=")).nth(1).and_then(|it| it.split_whitespace().next());
        let count: u32 = count.with_context(|| format!("the log has no {name}"))?.parse()?;
        assert!(count <= bound, "{name} is {count} instructions");
    }
    Ok(())
}
