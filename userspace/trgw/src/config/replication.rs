//! `[replication]`.

use serde::Deserialize;
use toml::Spanned;
use trgw_store::replication::Settings;

use super::Fault;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Table {
    redis: Spanned<String>,
    name: Option<Spanned<String>>,
}

impl Table {
    pub(super) fn check(&self) -> Result<Settings, Fault> {
        // A fault with a place quotes its line, and this one may hold a password.
        let mut settings = Settings::new(self.redis.get_ref().trim()).map_err(|error| Fault {
            span: None,
            cause: format!(
                "replication.redis is not a URL such as redis://192.0.2.9:6379: {error}"
            ),
        })?;
        let is_plain = |c: char| c.is_ascii_alphanumeric() || "_-.".contains(c);
        match &self.name {
            None => Ok(settings),
            Some(name) if name.get_ref().is_empty() || !name.get_ref().chars().all(is_plain) => {
                Err(Fault::at(name, "a pair's name is letters, digits, '_', '-' or '.'"))
            }
            Some(name) => {
                settings.name = name.get_ref().clone();
                Ok(settings)
            }
        }
    }
}
