//! The names of terminations (clause 6.2.2).

use std::fmt;
use std::hash::{Hash, Hasher};

use super::Name;

/// The name of a termination, or a pattern with wildcards. It compares without regard to case.
///
/// # Binary form
///
/// BER has at most eight octets for a name (Annex A.1), and leaves their use to the profile.
///
/// | Text | Octets | Wildcard octet |
/// |---|---|---|
/// | `ROOT` | eight of `FF`; four are accepted | |
/// | `$`, `*` | `00000000` | `5F`, `DF`; any that covers every bit is accepted |
/// | `ip/<group>/<interface>/<id>`, `ip/<id>` | four: the bits `001`, then 29 bits of `<id>` | |
/// | the same with `$` or `*` as `<id>` | `20000000` | `5C`, `DC` |
/// | `bin/<octets>`, `bin/<octets>/<$ or *><wildcards>` | any others, in hexadecimal | likewise |
///
/// The layout of `ip/` names is that of TS 29.332 A.6.1.2; that the Ix profile shares it is
/// unconfirmed. It has no room for group and interface, so they are lost in BER, and such a name
/// decodes as `ip/<id>`. A gateway should therefore find terminations by [`IpName::id`].
///
/// A name that was decoded from BER remembers its octets, and is echoed in the same form.
#[derive(Clone)]
pub struct TerminationId {
    name: Name,
    pub(crate) binary: Option<Box<BinaryTerminationId>>,
}

/// The two fields of the ASN.1 type `TerminationID`.
#[derive(Clone)]
pub(crate) struct BinaryTerminationId {
    pub(crate) wildcards: Vec<u8>,
    pub(crate) octets: Vec<u8>,
}

/// The parts of `ip/<group>/<interface>/<id>`, or of a shorter name that starts with `ip/`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct IpName<'a> {
    /// The group as written, which may be a wildcard.
    pub group: Option<&'a str>,
    /// The interface as written, which may be a wildcard.
    pub interface: Option<&'a str>,
    /// The last part.
    pub id: IpId,
}

/// The last part of an [`IpName`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum IpId {
    /// `$`
    Choose,
    /// `*`
    All,
    /// One termination.
    Number(u32),
}

impl TerminationId {
    /// `ROOT`, the gateway as a whole (clause 6.2.5).
    pub fn root() -> Self {
        "ROOT".into()
    }

    /// `ip/<group>/<interface>/<id>`. For BER, `id` must be below 2<sup>29</sup>.
    pub fn ip(group: u16, interface: &str, id: u32) -> Self {
        format!("ip/{group}/{interface}/{id}").as_str().into()
    }

    /// The name as it was written.
    pub fn as_str(&self) -> &str {
        self.name.as_str()
    }

    /// Whether this is `ROOT`.
    pub fn is_root(&self) -> bool {
        self.name == "ROOT"
    }

    /// Whether any part is the CHOOSE wildcard, `$`.
    pub fn has_choose(&self) -> bool {
        self.as_str().contains('$')
    }

    /// Whether any part is the ALL wildcard, `*`.
    pub fn has_all(&self) -> bool {
        self.as_str().contains('*')
    }

    /// The parts of a name that starts with `ip/` and ends in a number or a wildcard.
    pub fn as_ip(&self) -> Option<IpName<'_>> {
        let mut parts = self.as_str().split('/');
        parts.next().filter(|first| first.eq_ignore_ascii_case("ip"))?;
        let id = match parts.next_back()? {
            "$" => IpId::Choose,
            "*" => IpId::All,
            number => IpId::Number(number.parse().ok()?),
        };
        let name = IpName { group: parts.next(), interface: parts.next(), id };
        parts.next().is_none().then_some(name)
    }

    /// Whether this name, read as a pattern, covers `other`. A `*` stands for the rest of its
    /// level, and at the end for all lower levels too. Wildcards never cover `ROOT`.
    pub fn matches(&self, other: &Self) -> bool {
        if other.is_root() {
            return self.is_root();
        }
        let mut levels = other.as_str().split('/');
        let covered = self.as_str().split('/').all(|pattern| {
            levels.next().is_some_and(|level| match pattern.strip_suffix('*') {
                Some(prefix) => level
                    .get(..prefix.len())
                    .is_some_and(|start| start.eq_ignore_ascii_case(prefix)),
                None => level.eq_ignore_ascii_case(pattern),
            })
        });
        covered && (levels.next().is_none() || self.as_str().ends_with('*'))
    }
}

impl From<&str> for TerminationId {
    fn from(name: &str) -> Self {
        Self { name: name.into(), binary: None }
    }
}

impl PartialEq for TerminationId {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Eq for TerminationId {}

impl Hash for TerminationId {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.name.hash(state);
    }
}

impl fmt::Display for TerminationId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.name, formatter)
    }
}

impl fmt::Debug for TerminationId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&self.name, formatter)
    }
}
