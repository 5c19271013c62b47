//! Media services, with sox, ffmpeg and multimon-ng as the judges of what is heard.

mod announcements;
mod conferences;
mod continuity;
mod digits;
mod judges;
pub mod phone;
mod rtp_rewrites;
mod tones;
mod transcoding;
mod workers;
