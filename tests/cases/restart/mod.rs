//! The daemon stops, is killed, is replaced and reloads, and the calls go on.

mod calls;
mod failover;
mod format_1;
mod format_2;
pub mod pair;
mod pins;
mod reload;
mod roll_back;
mod store;
mod storm;
pub mod traffic;

use anyhow::Result;
use serde_json::Value;
use trgw_proto::v1;
use trgw_tests::{Gateway, Side, Version, party};

/// All calls, without their ages.
pub fn calls(gateway: &Gateway) -> Result<Vec<v1::Call>> {
    let (mut all, mut page_token) = (Vec::new(), String::new());
    loop {
        let request = v1::ListCallsRequest { page_size: 1000, page_token };
        let page = gateway.ask(async |client| client.list_calls(request).await)?;
        all.extend(page.calls);
        page_token = page.next_page_token;
        if page_token.is_empty() {
            all.iter_mut().flat_map(|it| &mut it.terminations).for_each(|it| it.duration_ms = 0);
            return Ok(all);
        }
    }
}

pub fn contexts(gateway: &Gateway) -> Result<Vec<u32>> {
    Ok(calls(gateway)?.iter().map(|call| call.context).collect())
}

/// The default call from IPv4 to IPv6.
fn request(id: &str) -> v1::CreateCallRequest {
    let sides = [(Side::A, Version::V4), (Side::B, Version::V6)];
    let terminations = sides.map(|(side, version)| party(side.realm(), side.party(version))).into();
    v1::CreateCallRequest { request_id: id.into(), terminations, ..Default::default() }
}

pub fn warnings(gateway: &Gateway) -> Result<String> {
    Ok(gateway.status()?.warnings.join("\n"))
}

/// Whether `found` has all of `expected` but its ages. A later release may say more.
pub fn covers(found: &Value, expected: &Value) -> bool {
    match (found, expected) {
        (Value::Object(_), Value::Object(fields)) => fields
            .iter()
            .all(|(name, value)| name.starts_with("duration") || covers(&found[name], value)),
        (Value::Array(found), Value::Array(expected)) => {
            found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| covers(a, b))
        }
        _ => found == expected,
    }
}
