//! A party to a call, and the options that go with it.

use std::{net::SocketAddr, str::FromStr};

use clap::Args;
use trgw_proto::v1;

use super::{stream_options::StreamOptions, termination_options::TerminationOptions};

/// A remote in a realm. Without a realm it is in the default one.
#[derive(Clone)]
pub struct Party {
    realm: String,
    remote: SocketAddr,
}

#[derive(Args)]
pub struct PartyOptions {
    #[command(flatten, next_help_heading = "Stream")]
    pub stream: StreamOptions,
    #[command(flatten, next_help_heading = "Termination")]
    pub termination: TerminationOptions,
}

impl FromStr for Party {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (realm, remote) = text.split_once('=').unwrap_or(("", text));
        let refusal = |_| {
            format!(
                "\"{remote}\" is not an address with a port. Write REALM=ADDR:PORT, or \
                 REALM=[ADDR]:PORT for IPv6"
            )
        };
        Ok(Self { realm: realm.into(), remote: remote.parse().map_err(refusal)? })
    }
}

impl PartyOptions {
    /// A new stream, which accepts only the remote's address unless these say otherwise.
    pub fn new_stream(&self) -> v1::StreamSettings {
        let filter = v1::SourceFilter { check_address: true, ..Default::default() };
        let usual = v1::Stream { source_filter: Some(filter), ..Default::default() };
        let stream = self.stream.settings(&usual);
        v1::StreamSettings { source_filter: stream.source_filter.or(usual.source_filter), ..stream }
    }
}

impl Party {
    pub fn settings(self, options: &PartyOptions) -> v1::TerminationSettings {
        let stream = v1::StreamSettings { remote: self.remote.to_string(), ..options.new_stream() };
        let properties = Some(options.termination.properties());
        v1::TerminationSettings { realm: self.realm, streams: vec![stream], properties }
    }
}
