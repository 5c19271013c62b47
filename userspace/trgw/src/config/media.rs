//! The `[media]` table.

use std::{fs, path::PathBuf, sync::Arc};

use serde::Deserialize;
use toml::Spanned;
use trgw_daemon::AnnouncementFolder;
use trgw_gateway::MediaSettings;
use trgw_media::{HAS_AMR, Provisions, TonePlan};

use super::{Fault, folder};
use crate::text_file;

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Table {
    max_streams: Option<usize>,
    announcements: Option<Spanned<PathBuf>>,
    tone_plan: Option<Spanned<PathBuf>>,
}

impl Table {
    pub(super) fn settings(&self) -> MediaSettings {
        let max_streams = self.max_streams.unwrap_or(MediaSettings::default().max_streams);
        MediaSettings { max_streams, amr: HAS_AMR }
    }

    pub(super) fn provisions(&self) -> Result<Arc<Provisions>, Fault> {
        let tones = match &self.tone_plan {
            None => TonePlan::new("").map_err(|cause| Fault { span: None, cause })?,
            Some(path) => fs::read(path.get_ref())
                .map_err(|error| error.to_string())
                .and_then(|bytes| TonePlan::new(&text_file::decode(&bytes)))
                .map_err(|why| Fault::at(path, format!("{}: {why}", path.get_ref().display())))?,
        };
        if let Some(path) = self.announcements.as_ref().filter(|path| !path.get_ref().is_dir()) {
            return Err(Fault::at(path, format!("{} is not a folder", path.get_ref().display())));
        }
        let announcements = Box::new(AnnouncementFolder::new(folder(&self.announcements)?));
        Ok(Arc::new(Provisions { tones, announcements }))
    }
}
