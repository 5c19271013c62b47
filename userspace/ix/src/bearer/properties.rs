//! A bearer's properties in LocalControl (A.3 to A.5, A.7.1, E.9.1), and those of the Nb user plane.

use trgw_gateway::TerminationRequest;
use trgw_h248::{ErrorCode, Parameter, ParameterValue, Value, registry::ItemKind};

use super::BearerRecord;
use crate::{
    packages,
    parameters::{Read, once_each},
    refusal::{Answer, refuse},
};

pub(crate) const CHARACTERISTICS: &str = "BCP/BNCChar";
pub(crate) const TUNNEL_OPTION: &str = "BT/TunOpt";
const REUSE: &str = "RI/RII";
const GROUP: &str = "XG/ID";
const USER_PLANE: &str = "threegup";
const USER_PLANE_VERSIONS: &str = "threegup/upversions";

/// The values that each can have. The gateway's own choice is the first.
const WORDS: [(&str, &[&str]); 8] = [
    (CHARACTERISTICS, &["IP/RTP"]),
    // Media passes once the Accepted is sent or received, which A.4.5 calls late.
    ("BNCT/BNCCT", &["Late"]),
    (REUSE, &["OFF"]),
    (TUNNEL_OPTION, &["2", "1", "NO"]),
    // The frames are relayed untouched, so these are for the ends of the user plane to heed.
    ("threegup/mode", &["Supp", "Trans"]),
    ("threegup/delerrsdu", &["NA", "Yes", "No"]),
    ("threegup/interface", &["CN", "RAN"]),
    ("threegup/initdir", &["In", "Out"]),
];

pub(crate) fn is_own(property: &Parameter) -> bool {
    let package = property.name.package().unwrap_or_default();
    ["BCP", "BNCT", "RI", "BT", "XG", USER_PLANE].iter().any(|it| it.eq_ignore_ascii_case(package))
}

/// Whether the controller has set up the Nb user plane, which then carries whatever codec it names.
pub(crate) fn has_user_plane(record: &BearerRecord) -> bool {
    record.properties.iter().any(|property| property.name.package() == Some(USER_PLANE))
}

/// Keeps the `given` properties in `record`, and returns those that the gateway had to choose.
pub(crate) fn read(
    given: &[Parameter],
    record: &mut BearerRecord,
    request: &mut TerminationRequest,
) -> Answer<Vec<Parameter>> {
    once_each(given.iter().map(|property| &property.name), ErrorCode::PROPERTY_TWICE)?;
    let mut chosen = Vec::new();
    for property in given {
        let accepted = match WORDS.iter().find(|(name, _)| property.name == *name) {
            Some(&(name, words)) => Parameter::new(name, Value::token(word(property, words)?)),
            None if property.name == USER_PLANE_VERSIONS => versions(property)?,
            None if property.name == GROUP => group(property, request)?,
            None => {
                let place = "in LocalControl";
                return Err(packages::unsupported(ItemKind::Property, &property.name, place));
            }
        };
        if matches!(property.value, ParameterValue::Choose | ParameterValue::Alternatives(_)) {
            chosen.push(accepted.clone());
        }
        record.properties.retain(|older| older.name != accepted.name);
        record.properties.push(accepted);
    }
    Ok(chosen)
}

/// For AuditCapability.
pub(crate) fn possible() -> impl Iterator<Item = Parameter> {
    let one_of = |(name, words): (&str, &[&str])| Parameter {
        name: name.into(),
        value: ParameterValue::Alternatives(words.iter().map(|it| Value::token(it)).collect()),
    };
    let range = ParameterValue::Range([1_u8, 16].map(Value::from));
    WORDS
        .into_iter()
        .map(one_of)
        .chain([Parameter { name: USER_PLANE_VERSIONS.into(), value: range }])
}

/// The first of the values offered that is among `words`.
fn word(property: &Parameter, words: &[&'static str]) -> Answer<&'static str> {
    let offered = match &property.value {
        ParameterValue::Choose => return Ok(words[0]),
        ParameterValue::Single(_) | ParameterValue::Alternatives(_) => property.value.values(),
        _ => &[],
    };
    let means = |value: &Value, word| {
        let is_off = value.to_bool() == Some(false) || value.is("0") || value.is("Not_Reuse_Idle");
        value.is(word) || property.name == REUSE && is_off
    };
    match offered.iter().find_map(|value| words.iter().find(|word| means(value, word))) {
        Some(word) => Ok(word),
        // 7.1.6. A released bearer gives up its ports at once (TS 29.414 6.3.2.3).
        None if property.name == REUSE => {
            refuse!(UNSUPPORTED_VALUE, "there is no idle bearer to reuse, so {REUSE} must be OFF");
        }
        None => Err(property.unfit(words.join(" or "))),
    }
}

fn versions(property: &Parameter) -> Answer<Parameter> {
    let is_version =
        |value: &Value| value.to_integer().is_some_and(|it: u8| (1..=16).contains(&it));
    let given = property.value.values();
    let is_list = matches!(property.value, ParameterValue::Single(_) | ParameterValue::List(_));
    if !(is_list && given.len() <= 16 && given.iter().all(is_version)) {
        return Err(property.unfit("a list of numbers from 1 to 16"));
    }
    Ok(Parameter::list(USER_PLANE_VERSIONS, given.iter().cloned()))
}

/// E.9.1.1 leaves the coding to the implementation. Here the octets spell the name of a realm. If
/// they are not text, their hexadecimal digits are the name.
fn group(property: &Parameter, request: &mut TerminationRequest) -> Answer<Parameter> {
    let octets = property.read("an octet string", Value::to_octets)?;
    let realm = match str::from_utf8(&octets) {
        Ok(name) if octets.iter().all(u8::is_ascii_graphic) => name.into(),
        _ => Value::octets(&octets).to_string(),
    };
    if let Some(other) = request.realm.as_ref().filter(|it| !it.eq_ignore_ascii_case(&realm)) {
        refuse!(CONFLICTING_VALUES, "{GROUP} stands for realm {realm}, and ipdc/realm is {other}");
    }
    request.realm = Some(realm);
    Ok(Parameter::new(GROUP, Value::octets(&octets)))
}
