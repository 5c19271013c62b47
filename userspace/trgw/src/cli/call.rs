//! `trgw call`.

use std::net::SocketAddr;

use clap::{Subcommand, ValueEnum};
use trgw_proto::v1;

use super::{
    client::{Client, answer},
    output::{Output, to_json},
    party::{Party, PartyOptions},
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
        /// What the second party carries, if not the same as --codec. May be repeated
        #[arg(long, value_name = "CODEC", value_parser = super::media::codec)]
        second_codec: Vec<v1::Codec>,
        /// Make it an emergency call
        #[arg(long)]
        emergency: bool,
        /// Makes it safe to repeat this command
        #[arg(long, value_name = "ID")]
        request_id: Option<String>,
        #[command(flatten)]
        options: PartyOptions,
    },
    /// List all calls
    List,
    /// Show a call with its counters, and what drops its packets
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
        #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..))]
        stream: u16,
        /// Where to send media. Address 0.0.0.0 or port 0 sends it nowhere
        #[arg(long, value_name = "ADDR:PORT")]
        remote: Option<SocketAddr>,
        #[command(flatten)]
        options: PartyOptions,
    },
    /// Add a party to a call, as for access transfer or a conference
    Add {
        /// The call's number
        context: u32,
        /// The party, as REALM=ADDR:PORT or REALM=[ADDR]:PORT
        party: Party,
        /// A termination that it is to have no media with. May be repeated
        #[arg(long, value_name = "TERMINATION")]
        isolate: Vec<u32>,
        #[command(flatten)]
        options: PartyOptions,
    },
    /// Set which way media flows between two terminations of a call
    Topology {
        /// The call's number
        context: u32,
        /// The first termination
        from: u32,
        /// The second termination
        to: u32,
        /// One-way is from the first to the second
        direction: Direction,
    },
    #[command(flatten)]
    Media(super::media::MediaCommand),
    /// Move a termination into another call
    Move {
        /// The call's number
        context: u32,
        /// The termination's number
        termination: u32,
        /// The call to move it to. Without it, a new one
        to: Option<u32>,
    },
    /// End a call or one of its terminations, and show the final counters
    Delete {
        /// The call's number
        context: u32,
        /// End only this termination
        termination: Option<u32>,
    },
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Direction {
    Isolate = v1::FlowDirection::Isolate as isize,
    OneWay = v1::FlowDirection::OneWay as isize,
    BothWay = v1::FlowDirection::BothWay as isize,
}

fn topology(
    triples: impl IntoIterator<Item = (u32, u32, Direction)>,
) -> Option<v1::CallProperties> {
    let association = |(from_termination, to_termination, direction)| v1::Association {
        from_termination,
        to_termination,
        direction: direction as i32,
        stream: 0,
    };
    Some(v1::CallProperties {
        emergency: None,
        topology: triples.into_iter().map(association).collect(),
    })
}

impl CallCommand {
    pub async fn execute(self, mut client: Client, output: Output) -> anyhow::Result<()> {
        let request_id = String::new();
        let call = match self {
            Self::Create { first, second, second_codec, emergency, options, request_id } => {
                let mut second = second.settings(&options);
                if !second_codec.is_empty() {
                    second.streams[0].codecs = second_codec;
                }
                let request = v1::CreateCallRequest {
                    request_id: request_id.unwrap_or_default(),
                    terminations: vec![first.settings(&options), second],
                    emergency,
                };
                answer(client.create_call(request).await)?.call
            }
            Self::List => return list(client, output).await,
            Self::Show { context } => get(&mut client, context).await?,
            Self::Modify { context, termination, stream, remote, options } => {
                let call = get(&mut client, context).await?.unwrap_or_default();
                let settings = match stream_of(call, termination, stream.into()) {
                    Some(current) => options.stream.settings(&current),
                    None => options.new_stream(),
                };
                let streams = vec![v1::StreamSettings {
                    id: stream.into(),
                    remote: remote.map(|remote| remote.to_string()).unwrap_or_default(),
                    ..settings
                }];
                let properties = Some(options.termination.properties());
                let request = v1::ConfigureTerminationRequest {
                    request_id,
                    context,
                    termination,
                    streams,
                    properties,
                };
                answer(client.configure_termination(request).await)?;
                get(&mut client, context).await?
            }
            Self::Add { context, party, isolate, options } => {
                let call =
                    topology(isolate.into_iter().map(|other| (0, other, Direction::Isolate)));
                let termination = Some(party.settings(&options));
                let request = v1::ReserveAndConfigureTerminationRequest {
                    request_id,
                    context,
                    termination,
                    call,
                };
                let added = answer(client.reserve_and_configure_termination(request).await)?;
                get(&mut client, added.context).await?
            }
            Self::Topology { context, from, to, direction } => {
                let request = v1::ConfigureCallRequest {
                    request_id,
                    context,
                    call: topology([(from, to, direction)]),
                };
                answer(client.configure_call(request).await)?.call
            }
            Self::Media(command) => {
                let context = command.execute(&mut client).await?;
                get(&mut client, context).await?
            }
            Self::Move { context, termination, to } => {
                let to_context = to.unwrap_or(0);
                let request = v1::MoveTerminationRequest {
                    request_id,
                    context,
                    termination,
                    to_context,
                    call: None,
                };
                answer(client.move_termination(request).await)?.call
            }
            Self::Delete { context, termination: None } => {
                answer(client.delete_call(v1::DeleteCallRequest { request_id, context }).await)?
                    .call
            }
            Self::Delete { context, termination: Some(termination) } => {
                let request = v1::ReleaseTerminationRequest { request_id, context, termination };
                let released = answer(client.release_termination(request).await)?.termination;
                Some(v1::Call {
                    context,
                    terminations: released.into_iter().collect(),
                    ..Default::default()
                })
            }
        };
        output.show(&call.unwrap_or_default(), tables::call)
    }
}

async fn get(client: &mut Client, context: u32) -> anyhow::Result<Option<v1::Call>> {
    Ok(answer(client.get_call(v1::GetCallRequest { context }).await)?.call)
}

fn stream_of(call: v1::Call, termination: u32, stream: u32) -> Option<v1::Stream> {
    let termination =
        call.terminations.into_iter().find(|candidate| candidate.id == termination)?;
    termination.streams.into_iter().find(|candidate| candidate.id == stream)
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
