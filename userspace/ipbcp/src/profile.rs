//! What the Nb interface changes (TS 29.414 clause 6).

use crate::media::DYNAMIC_PAYLOAD_TYPES;
use crate::{Fault, Media};

/// The rules that apply on top of IPBCP.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Profile {
    /// Q.1970 alone: any media, which either side may modify.
    General,
    /// TS 29.414: only [`Media::nb`], on even ports. Other attributes are neither sent nor
    /// heeded, and there is no modification.
    Nb,
}

impl Profile {
    /// `media` as the profile sees it, if it is allowed.
    pub(crate) fn admit(self, media: &Media) -> Result<Media, Fault> {
        if self == Self::General {
            return Ok(media.clone());
        }
        // 6.2.3.1.6
        if !DYNAMIC_PAYLOAD_TYPES.contains(&media.payload_type) {
            return Err(Fault::Unacceptable("payload type"));
        }
        // 6.3.3.4, 6.3.3.5
        let nb = Media::nb(media.payload_type);
        nb.check_same_announcement(media)?;
        if media.encoding == nb.encoding { Ok(nb) } else { Err(Fault::Unacceptable("encoding")) }
    }

    /// 6.2.2: RTP has the even port of a block of two.
    pub(crate) fn allows_port(self, port: u16) -> bool {
        self == Self::General || port.is_multiple_of(2)
    }

    /// 6.3.2.2
    pub(crate) fn check_modifiable(self) -> Result<(), Fault> {
        if self == Self::General { Ok(()) } else { Err(Fault::NotModifiable) }
    }
}
