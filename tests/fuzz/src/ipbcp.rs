//! Tunnel data, to a bearer in the state that the first octet chooses. It accepts what it is offered.

#[path = "../../../userspace/ipbcp/tests/support/states.rs"]
mod states;
#[path = "../../../userspace/ipbcp/tests/support/mod.rs"]
#[expect(clippy::panic, reason = "a finding is a panic")]
mod support;

use self::states::{SAMPLES, deliver};

pub fn seeds() -> Vec<Vec<u8>> {
    let (bearers, messages) = &*SAMPLES;
    let to = |state| messages.iter().map(move |text| [&[state as u8], text.as_bytes()].concat());
    (0..bearers.len()).flat_map(to).collect()
}

pub fn exercise(input: &[u8]) {
    let Some((&state, input)) = input.split_first() else { return };
    let mut bearer = SAMPLES.0[usize::from(state) % SAMPLES.0.len()].clone();
    for (data, seconds) in crate::messages(input).zip([1, 3, 6, 40]) {
        deliver(&mut bearer, data, seconds);
    }
}
