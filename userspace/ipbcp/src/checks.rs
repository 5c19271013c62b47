//! The checks on the contents of a Request and of an Accepted (8.1, 8.2, 8.5).

use std::net::SocketAddr;

use crate::address::is_unicast;
use crate::decode::Received;
use crate::{Announcement, Family, Fault, Kind, Media, Message, Offer, Profile, Settings, Version};

/// The version, and the order and grouping of the announcements, which the first Request fixes
/// for every later message (8.1.2.2, 8.2.1.2, 8.4).
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Layout {
    pub version: Version,
    places: Vec<(Option<u8>, Family)>,
}

impl Layout {
    /// For one address, or two in order of preference.
    pub fn new(version: Version, addresses: &[SocketAddr]) -> Self {
        let identifier = |number| (addresses.len() > 1).then_some(number);
        let place = |(number, &address)| (identifier(number), Family::of(address));
        Self { version, places: (1..=2).zip(addresses).map(place).collect() }
    }

    pub fn of(version: Version, announcements: &[Announcement]) -> Self {
        let place = |one: &Announcement| (one.stream_identifier, Family::of(one.address));
        Self { version, places: announcements.iter().map(place).collect() }
    }

    /// A message in which a family that `addresses` lacks is marked as not in use.
    pub fn message(&self, kind: Kind, addresses: &[SocketAddr], media: &Media) -> Message {
        let announcement = |&(stream_identifier, family): &(_, Family)| Announcement {
            address: of_family(addresses, family).unwrap_or(family.null()),
            media: media.clone(),
            stream_identifier,
        };
        let announcements = self.places.iter().map(announcement).collect();
        Message { version: self.version, kind, announcements }
    }

    /// The one announcement in use, in a message that must keep to this layout.
    pub fn in_use<'a>(&self, received: &'a Received) -> Result<&'a Announcement, Fault> {
        if received.version != self.version {
            return Err(Fault::Version(received.version));
        }
        let announcements = received.announcements.as_ref().map_err(Fault::clone)?;
        let in_place = |(one, &(identifier, family)): (&Announcement, &(_, _))| {
            one.stream_identifier == identifier
                && (!one.is_in_use() || Family::of(one.address) == family)
        };
        if announcements.len() != self.places.len()
            || !announcements.iter().zip(&self.places).all(in_place)
        {
            return Err(Fault::Grouping);
        }
        let mut in_use = announcements.iter().filter(|one| one.is_in_use());
        let (Some(chosen), None) = (in_use.next(), in_use.next()) else {
            return Err(Fault::Grouping);
        };
        announcements
            .iter()
            .try_for_each(|one| one.media.check_same_announcement(&chosen.media))?;
        Ok(chosen)
    }
}

pub(crate) fn of_family(addresses: &[SocketAddr], family: Family) -> Option<SocketAddr> {
    addresses.iter().copied().find(|&address| Family::of(address) == family)
}

pub(crate) fn address(settings: &Settings, address: SocketAddr) -> Result<(), Fault> {
    let port = address.port();
    let usable = is_unicast(address.ip()) && port != 0 && settings.profile.allows_port(port);
    if usable { Ok(()) } else { Err(Fault::Address(address)) }
}

/// `media` as the profile sees them, if they are correct and acceptable.
pub(crate) fn media(settings: &Settings, media: &Media) -> Result<Media, Fault> {
    let media = settings.profile.admit(media)?;
    media.check()?;
    match media.packet_time {
        Some(time) if !settings.packet_times.contains(&time) => {
            Err(Fault::Unacceptable("packet time"))
        }
        _ => Ok(media),
    }
}

/// The media of an Accepted, ours or the peer's, if they answer `request`.
pub(crate) fn answer(settings: &Settings, answer: &Media, request: &Media) -> Result<Media, Fault> {
    answer.check_same_announcement(request)?;
    let mut answer = answer.clone();
    // The Accepted of I.2.2 leaves out its `a=rtpmap`, which TS 29.414 6.3.3.5 does not allow.
    if settings.profile == Profile::General {
        answer.complete_format(request);
    }
    let answer = media(settings, &answer)?;
    answer.check_answers(request)?;
    Ok(answer)
}

/// What a Request to establish a bearer offers (8.1.2, 8.5.1.2).
pub(crate) fn offer(settings: &Settings, request: &Received) -> Result<(Offer, Layout), Fault> {
    let version = request.version;
    let announcements = request.announcements.as_ref().map_err(Fault::clone)?;
    if let [first, second] = &announcements[..] {
        if version < Version::TWO || Family::of(first.address) == Family::of(second.address) {
            return Err(Fault::Grouping);
        }
        first.media.check_same_announcement(&second.media)?;
    }
    // 8.5.1.2.2: one usable alternative is enough.
    let mut usable = Vec::new();
    let mut fault = Fault::Grouping;
    for one in announcements {
        match address(settings, one.address).and_then(|()| media(settings, &one.media)) {
            Ok(media) => usable.push((one.stream_identifier, one.address, media)),
            Err(found) => fault = found,
        }
    }
    usable.sort_by_key(|&(identifier, ..)| identifier);
    let (_, _, media) = usable.first().cloned().ok_or(fault)?;
    usable.iter().try_for_each(|(_, _, other)| other.check_answers(&media))?;
    let addresses = usable.iter().map(|&(_, address, _)| address).collect();
    Ok((Offer { version, addresses, media }, Layout::of(version, announcements)))
}
