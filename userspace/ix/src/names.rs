//! The names of terminations: `ip/<group>/<interface>/<id>`, of which `<id>` is the model's number.

use serde::{Deserialize, Serialize};
use trgw_gateway::{Gateway, Realm, TerminationId};
use trgw_h248::{self as h248, IpId, IpName};

use crate::refusal::{Answer, refuse};

/// Annex B allows a name 64 characters, of which a slash and the number take up to 10.
const LONGEST_STEM: usize = 54;

/// A name without its number, such as `ip/1/core`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Stem(Box<str>);

impl Stem {
    /// That of a termination that another front end made in `realm`.
    pub(crate) fn of(realm: &Realm) -> Self {
        Self::new(0, &interface_of(realm))
    }

    fn new(group: u16, interface: &str) -> Self {
        let stem = format!("ip/{group}/{interface}");
        Self(stem[..stem.floor_char_boundary(LONGEST_STEM)].into())
    }

    pub(crate) fn name(&self, id: TerminationId) -> h248::TerminationId {
        format!("{}/{id}", self.0).as_str().into()
    }
}

/// What an Add asks of the new termination's name.
pub(crate) struct Wish<'a> {
    group: u16,
    interface: Option<&'a str>,
}

impl<'a> Wish<'a> {
    pub(crate) fn read(name: &'a h248::TerminationId, gateway: &Gateway) -> Answer<Self> {
        let (group, interface) = match name.as_ip() {
            _ if name.as_str() == "$" => (None, None),
            _ if name.has_all() => refuse!(INCORRECT_IDENTIFIER, "Add cannot take * in {name}"),
            Some(IpName { group, interface, id: IpId::Choose }) => (group, interface),
            _ => match number(name).and_then(|id| gateway.owner(id)) {
                Some(owner) => refuse!(ALREADY_IN_CONTEXT, "{name} is in context {}", owner.id),
                None => refuse!(
                    UNKNOWN_TERMINATION,
                    "there is no termination {name}; add ip/<group>/<interface>/$"
                ),
            },
        };
        let Ok(group) = group.filter(|&group| group != "$").map_or(Ok(0), str::parse) else {
            refuse!(INCORRECT_IDENTIFIER, "the group in {name} is not from 0 to 65535");
        };
        let interface = interface.filter(|&interface| interface != "$");
        if interface.is_some_and(|interface| interface.is_empty() || interface.contains('$')) {
            refuse!(INCORRECT_IDENTIFIER, "the interface in {name} is neither a name nor $");
        }
        Ok(Self { group, interface })
    }

    /// The realm that the interface names, if it names one.
    pub(crate) fn realm<'g>(&self, gateway: &'g Gateway) -> Option<&'g Realm> {
        let interface = self.interface?;
        let realms = || gateway.realms().iter();
        realms()
            .find(|realm| realm.name.eq_ignore_ascii_case(interface))
            .or_else(|| realms().find(|realm| interface_of(realm).eq_ignore_ascii_case(interface)))
    }

    /// The stem of a termination that was made in `realm`.
    pub(crate) fn grant(&self, realm: &Realm) -> Stem {
        Stem::new(self.group, self.interface.unwrap_or(&interface_of(realm)))
    }
}

/// The termination that a name without wildcards stands for. BER carries nothing but the number,
/// so nothing else counts.
pub(crate) fn number(name: &h248::TerminationId) -> Option<TerminationId> {
    match name.as_ip()?.id {
        IpId::Number(number) if !name.has_all() => Some(TerminationId(number)),
        _ => None,
    }
}

/// A realm's name in the characters that Annex B allows in a termination's.
fn interface_of(realm: &Realm) -> String {
    realm.name.replace(['-', '.'], "_")
}
