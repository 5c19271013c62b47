//! The packages that the gateway realises, and which of their items.

use trgw_h248::{
    ErrorCode, ErrorDescriptor, Name, PackageVersion,
    registry::{self, ItemKind},
};

use crate::refusal::{refusal, worded};

const VERSIONS: [(&str, u16); 37] = [
    ("g", 1),
    ("root", 2),
    ("nt", 1),
    ("rtp", 1),
    ("gm", 2),
    ("rtcph", 1),
    ("ds", 2),
    ("tman", 1),
    ("ipdc", 1),
    ("ipra", 1),
    ("adid", 1),
    ("hangterm", 1),
    ("ipnapt", 1),
    ("it", 1),
    ("chp", 1),
    ("ecnrous", 1),
    ("threegint", 1),
    ("BCP", 2),
    ("BNCT", 1),
    ("RI", 1),
    ("GB", 1),
    ("BT", 1),
    ("XG", 1),
    ("threegup", 1),
    ("tonegen", 1),
    ("tonedet", 1),
    ("dg", 1),
    ("dd", 1),
    ("cg", 1),
    ("ct", 1),
    ("an", 1),
    ("bcg", 1),
    ("xcg", 1),
    ("srvtn", 1),
    ("xsrvtn", 1),
    ("int", 1),
    ("biztn", 1),
];
const ONLY_ON_ROOT: [&str; 4] = ["root", "ipra", "it", "chp"];

/// Those of the whole gateway, or those of a termination.
pub(crate) fn realised(on_root: bool) -> Vec<PackageVersion> {
    let packages = VERSIONS.into_iter().filter(|(name, _)| on_root || !ONLY_ON_ROOT.contains(name));
    packages.map(|(name, version)| PackageVersion { name: name.into(), version }).collect()
}

pub(crate) fn is_realised(package: &str) -> bool {
    VERSIONS.iter().any(|(name, _)| name.eq_ignore_ascii_case(package))
}

/// Whether `pattern`, of which either part may be `*`, stands for `name`. An inherited item
/// answers to both of its packages, so that `gm/rsb` is `rtcph/rsb`.
pub(crate) fn covers(pattern: &Name, name: &Name) -> bool {
    let (wanted, own) = (pattern.package().unwrap_or("*"), name.package().unwrap_or_default());
    let base = registry::package(wanted).and_then(|package| package.extends);
    (wanted == "*" || wanted.eq_ignore_ascii_case(own) || base == Some(own))
        && (pattern.item() == "*" || pattern.item().eq_ignore_ascii_case(name.item()))
}

/// Why the item `name` cannot be had at `place`, such as "on ROOT".
pub(crate) fn unsupported(kind: ItemKind, name: &Name, place: &str) -> ErrorDescriptor {
    let package = name.package().unwrap_or_default();
    if !is_realised(package) {
        return refusal!(UNSUPPORTED_PACKAGE, "package {package} is not supported, in {name}");
    }
    let (word, unknown, unsupported) = match kind {
        ItemKind::Property => {
            ("property", ErrorCode::NO_SUCH_PROPERTY, ErrorCode::UNSUPPORTED_PROPERTY)
        }
        ItemKind::Event => ("event", ErrorCode::NO_SUCH_EVENT, ErrorCode::CANNOT_DETECT_EVENT),
        ItemKind::Signal => {
            ("signal", ErrorCode::NO_SUCH_SIGNAL, ErrorCode::CANNOT_GENERATE_SIGNAL)
        }
        ItemKind::Statistic => {
            ("statistic", ErrorCode::NO_SUCH_STATISTIC, ErrorCode::AUDITED_ITEM_ABSENT)
        }
    };
    if name.item() != "*" && registry::item(kind, name).is_none() {
        return worded(unknown, &format!("package {package} has no {word} {}", name.item()));
    }
    worded(unsupported, &format!("the {word} {name} is not supported {place}"))
}
