//! `trgw call`.

use std::{net::SocketAddr, str::FromStr};

use clap::Subcommand;
use trgw_proto::v1;

use super::{
    client::{Client, answer},
    output::{Output, to_json},
    stream_options::StreamOptions,
    tables,
};

#[derive(Subcommand)]
pub enum CallCommand {
    /// Connect two parties. By default RTP and RTCP pass both ways, from their addresses only
    Create {
        /// The first party, as REALM=ADDR:PORT or REALM=[ADDR]:PORT
        first: Party,
        /// The second party
        second: Party,
        #[command(flatten)]
        options: StreamOptions,
        /// Makes it safe to repeat this command
        #[arg(long, value_name = "ID")]
        request_id: Option<String>,
    },
    /// List all calls
    List,
    /// Show a call with its counters
    Show {
        /// The call's number
        context: u32,
    },
    /// Change one side of a call
    Modify {
        /// The call's number
        context: u32,
        /// The termination's number
        termination: u32,
        /// The stream to change, or to add
        #[arg(long, default_value_t = 1)]
        stream: u16,
        /// Where to send media. Address 0.0.0.0 or port 0 sends it nowhere
        #[arg(long, value_name = "ADDR:PORT")]
        remote: Option<SocketAddr>,
        #[command(flatten)]
        options: StreamOptions,
    },
    /// End a call, and show its final counters
    Delete {
        /// The call's number
        context: u32,
    },
}

/// A remote in a realm. Without a realm it is in the default one.
#[derive(Clone)]
pub struct Party {
    realm: String,
    remote: SocketAddr,
}

impl FromStr for Party {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (realm, remote) = text.split_once('=').unwrap_or(("", text));
        let refusal = |_| {
            format!(
                "\"{remote}\" is not an address with a port. Write REALM=ADDR:PORT, or REALM=[ADDR]:PORT for IPv6"
            )
        };
        Ok(Self { realm: realm.into(), remote: remote.parse().map_err(refusal)? })
    }
}

impl Party {
    fn settings(self, options: &StreamOptions) -> v1::TerminationSettings {
        let only_the_remote = v1::SourceFilter { check_address: true, ..Default::default() };
        let stream = v1::StreamSettings {
            remote: self.remote.to_string(),
            ..options.settings(only_the_remote)
        };
        v1::TerminationSettings { realm: self.realm, streams: vec![stream] }
    }
}

impl CallCommand {
    pub async fn execute(self, mut client: Client, output: Output) -> anyhow::Result<()> {
        let call = match self {
            Self::Create { first, second, options, request_id } => {
                let request = v1::CreateCallRequest {
                    request_id: request_id.unwrap_or_default(),
                    terminations: vec![first.settings(&options), second.settings(&options)],
                };
                answer(client.create_call(request).await)?.call
            }
            Self::List => return list(client, output).await,
            Self::Show { context } => get(&mut client, context).await?,
            Self::Modify { context, termination, stream, remote, options } => {
                let call = get(&mut client, context).await?.unwrap_or_default();
                let filter = filter_of(call, termination, stream.into()).unwrap_or_default();
                let settings = v1::StreamSettings {
                    id: stream.into(),
                    remote: remote.map(|remote| remote.to_string()).unwrap_or_default(),
                    ..options.settings(filter)
                };
                let request = v1::ConfigureTerminationRequest {
                    context,
                    termination,
                    streams: vec![settings],
                    ..Default::default()
                };
                answer(client.configure_termination(request).await)?;
                get(&mut client, context).await?
            }
            Self::Delete { context } => {
                let request = v1::DeleteCallRequest { context, ..Default::default() };
                answer(client.delete_call(request).await)?.call
            }
        };
        output.show(&call.unwrap_or_default(), tables::call)
    }
}

async fn get(client: &mut Client, context: u32) -> anyhow::Result<Option<v1::Call>> {
    Ok(answer(client.get_call(v1::GetCallRequest { context }).await)?.call)
}

fn filter_of(call: v1::Call, termination: u32, stream: u32) -> Option<v1::SourceFilter> {
    let termination =
        call.terminations.into_iter().find(|candidate| candidate.id == termination)?;
    termination.streams.into_iter().find(|candidate| candidate.id == stream)?.source_filter
}

async fn list(mut client: Client, output: Output) -> anyhow::Result<()> {
    let (mut calls, mut page_token) = (Vec::new(), String::new());
    loop {
        let request = v1::ListCallsRequest { page_size: 500, page_token };
        let page = answer(client.list_calls(request).await)?;
        calls.extend(page.calls);
        page_token = page.next_page_token;
        if page_token.is_empty() {
            break;
        }
    }
    if output.json {
        output.json(&calls.iter().map(to_json).collect::<anyhow::Result<_>>()?)
    } else {
        output.text(&tables::calls(&calls))
    }
}
