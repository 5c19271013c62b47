//! The conveniences that a gateway reads requests with.

#![cfg(test)]

use std::collections::HashSet;
use std::time::{Duration, UNIX_EPOCH};

use trgw_h248::{IpId, IpName, Method, Reason, ServiceChange, TerminationId, TimeStamp, Value};

#[test]
fn termination_names_have_parts_and_ignore_case() {
    let name = TerminationId::from("IP/90/Realm_1/$");
    assert_eq!(
        name.as_ip(),
        Some(IpName { group: Some("90"), interface: Some("Realm_1"), id: IpId::Choose })
    );
    assert_eq!(TerminationId::from("ip/1/a/b/2").as_ip(), None);
    assert!(HashSet::from([TerminationId::ip(1, "Core", 5)]).contains(&"IP/1/core/5".into()));
}

#[test]
fn wildcards_match_by_level() {
    let matches = |pattern: &str, name: &str| TerminationId::from(pattern).matches(&name.into());
    for pattern in ["*", "ip/*", "ip/*/CORE/*", "ip/1/co*/5", "ip/1/core/5"] {
        assert!(matches(pattern, "ip/1/core/5"), "{pattern}");
    }
    for pattern in ["ip/2/*", "ip/1/core", "ip/*/5", "ip/1/core/5/*"] {
        assert!(!matches(pattern, "ip/1/core/5"), "{pattern}");
    }
    assert!(!matches("*", "root"));
}

#[test]
fn values_are_read_by_the_type_that_is_wanted() {
    assert_eq!(Value::token("0x2E").to_integer(), Some(46_u8));
    assert_eq!(Value::token("256").to_integer::<u8>(), None);
    assert_eq!(Value::token("b8").to_octets(), Some(vec![0xb8]));
    assert_eq!(Value::token("0x0").to_octets(), Some(vec![0]));
    assert_eq!(Value::quoted("  v").to_octets(), Some(b"  v".to_vec()));
    assert_eq!(
        ["oN", "off", "1"].map(|word| Value::token(word).to_bool()),
        [Some(true), Some(false), None]
    );
}

#[test]
fn a_reason_has_its_registered_text() {
    let change = ServiceChange::new(Method::Restart, Reason::COLD_BOOT);
    assert_eq!(
        (change.reason.as_deref(), change.reason_code()),
        (Some("901 Cold Boot"), Some(Reason(901)))
    );
}

#[test]
fn time_stamps_follow_the_calendar() {
    let stamp = |milliseconds| {
        TimeStamp::from(UNIX_EPOCH + Duration::from_millis(milliseconds)).to_string()
    };
    assert_eq!(stamp(951_868_799_990), "20000229T23595999");
    assert_eq!(stamp(4_107_542_400_000), "21000301T00000000");
}
