//! Printing an answer, for people or as JSON.

use std::{
    io::{self, Write},
    sync::LazyLock,
};

use anyhow::Context;
use prost::Name;
use prost_reflect::{DescriptorPool, DynamicMessage, SerializeOptions};
use serde_json::Value;
use trgw_daemon::plain;

static DESCRIPTORS: LazyLock<DescriptorPool> =
    LazyLock::new(|| DescriptorPool::decode(trgw_proto::DESCRIPTORS).unwrap_or_default());

#[derive(Clone, Copy)]
pub struct Output {
    pub json: bool,
}

impl Output {
    /// Prints `message` as JSON, or as `render` words it.
    pub fn show<M: Name>(
        self,
        message: &M,
        render: impl FnOnce(&M) -> String,
    ) -> anyhow::Result<()> {
        if self.json { self.json(&to_json(message)?) } else { self.text(&render(message)) }
    }

    /// The same on one line.
    pub fn show_line<M: Name>(
        self,
        message: &M,
        render: impl FnOnce(&M) -> String,
    ) -> anyhow::Result<()> {
        // An event may quote a peer.
        self.text(&plain(&if self.json { to_json(message)?.to_string() } else { render(message) }))
    }

    pub fn json(self, value: &Value) -> anyhow::Result<()> {
        self.text(&format!("{value:#}"))
    }

    pub fn text(self, text: &str) -> anyhow::Result<()> {
        Ok(writeln!(io::stdout(), "{text}")?)
    }
}

/// `message` with the field names of its `.proto` file, every field present, and numbers as numbers.
pub fn to_json<M: Name>(message: &M) -> anyhow::Result<Value> {
    let descriptor = DESCRIPTORS.get_message_by_name(&M::full_name()).context("unknown message")?;
    let options = SerializeOptions::new()
        .use_proto_field_name(true)
        .skip_default_fields(false)
        .stringify_64_bit_integers(false);
    let message = DynamicMessage::decode(descriptor, message.encode_to_vec().as_slice())?;
    Ok(message.serialize_with_options(serde_json::value::Serializer, &options)?)
}
