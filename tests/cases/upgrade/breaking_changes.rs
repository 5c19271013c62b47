//! Finds the changes to `.proto` files that break a client: on the wire, in JSON or in its code.

use std::{collections::BTreeMap, path::Path};

use anyhow::Result;
use protox::{
    Compiler,
    prost_reflect::{FieldDescriptor, Kind, MethodDescriptor},
};

/// Each item that a client can name, with all that the client relies on about it.
pub struct Api(BTreeMap<String, String>);

impl Api {
    /// Reads `file` in `folder`, and all that it imports.
    pub fn compile(folder: &Path, file: &str) -> Result<Self> {
        let pool = Compiler::new([folder])?.open_file(file)?.descriptor_pool();
        let mut items = BTreeMap::new();
        // The file counts too, since generated modules are named after it.
        for service in pool.services() {
            let name = service.full_name();
            items.insert(format!("service {name}"), format!("in {}", service.parent_file().name()));
            for method in service.methods() {
                items.insert(format!("method {}", method.full_name()), signature(&method));
            }
        }
        for message in pool.all_messages() {
            let name = message.full_name();
            items.insert(format!("message {name}"), format!("in {}", message.parent_file().name()));
            for field in message.fields() {
                items.insert(format!("field {}", field.full_name()), declaration(&field));
            }
        }
        for enumeration in pool.all_enums() {
            let name = enumeration.full_name();
            items
                .insert(format!("enum {name}"), format!("in {}", enumeration.parent_file().name()));
            for value in enumeration.values() {
                items.insert(format!("value {name}.{}", value.name()), value.number().to_string());
            }
        }
        Ok(Self(items))
    }

    /// A sentence for each item that `newer` lacks or has changed. It may add what it likes.
    pub fn broken_by(&self, newer: &Self) -> Vec<String> {
        let broken = |(item, old)| match newer.0.get::<String>(item) {
            None => Some(format!("{item} is gone")),
            Some(new) if new != old => Some(format!("{item} was `{old}`, and is `{new}`")),
            Some(_) => None,
        };
        self.0.iter().filter_map(broken).collect()
    }
}

fn signature(method: &MethodDescriptor) -> String {
    let stream = |is_streaming| if is_streaming { "stream " } else { "" };
    format!(
        "({}{}) returns ({}{})",
        stream(method.is_client_streaming()),
        method.input().full_name(),
        stream(method.is_server_streaming()),
        method.output().full_name(),
    )
}

fn declaration(field: &FieldDescriptor) -> String {
    let cardinality = match field.containing_oneof() {
        Some(_) if field.field_descriptor_proto().proto3_optional() => "optional".into(),
        Some(oneof) => format!("oneof {}", oneof.name()),
        None if field.is_map() => "map".into(),
        None if field.is_list() => "repeated".into(),
        None => "singular".into(),
    };
    let kind = match field.kind() {
        Kind::Message(message) => message.full_name().into(),
        Kind::Enum(enumeration) => enumeration.full_name().into(),
        scalar => format!("{scalar:?}"),
    };
    format!("{cardinality} {kind} = {}, {} in JSON", field.number(), field.json_name())
}

mod tests {
    use std::fs;

    use anyhow::{Result, ensure};
    use tempfile::TempDir;

    use super::Api;

    const ORIGINAL: &str = "syntax = 'proto3'; package p;
        service Phone { rpc Dial(Call) returns (Empty); rpc Watch(Empty) returns (stream Call); }
        message Empty {}
        message Spare {}
        message Call {
          uint32 call_id = 1;
          repeated string tags = 2;
          optional bool urgent = 3;
          oneof target { string name = 4; uint64 number = 5; }
          map<string, uint64> drops = 6;
          Mode mode = 7;
          Leg leg = 8;
          message Leg { bytes key = 1; }
        }
        enum Mode { OFF = 0; ON = 1; }
        enum Unused { NONE = 0; }";

    fn compile(file: &str, text: &str) -> Result<Api> {
        let folder = TempDir::new()?;
        fs::write(folder.path().join(file), text)?;
        Api::compile(folder.path(), file)
    }

    /// What breaks when `from` is replaced by `to`.
    fn breaks(from: &str, to: &str) -> Result<Vec<String>> {
        ensure!(ORIGINAL.contains(from), "there is no {from}");
        let changed = compile("p.proto", &ORIGINAL.replace(from, to))?;
        Ok(compile("p.proto", ORIGINAL)?.broken_by(&changed))
    }

    #[test]
    fn an_item_that_is_removed_or_renamed_is_a_break() -> Result<()> {
        for (from, to, item) in [
            ("package p", "package q", "message p.Call"),
            ("service Phone", "service Fax", "service p.Phone"),
            ("rpc Dial(Call) returns (Empty);", "", "method p.Phone.Dial"),
            ("rpc Dial", "rpc Ring", "method p.Phone.Dial"),
            ("message Spare {}", "", "message p.Spare"),
            ("Leg", "Side", "message p.Call.Leg"),
            ("uint32 call_id = 1;", "reserved 1;", "field p.Call.call_id"),
            ("bytes key", "bytes secret", "field p.Call.Leg.key"),
            ("enum Unused { NONE = 0; }", "", "enum p.Unused"),
            ("ON = 1;", "", "value p.Mode.ON"),
            ("ON = 1", "OPEN = 1", "value p.Mode.ON"),
        ] {
            let found = breaks(from, to)?;
            assert!(found.contains(&format!("{item} is gone")), "{from} to {to}: {found:?}");
        }
        Ok(())
    }

    #[test]
    fn an_item_that_is_declared_otherwise_is_a_break() -> Result<()> {
        for (from, to, item) in [
            ("call_id = 1", "call_id = 9", "field p.Call.call_id"),
            ("ON = 1", "ON = 2", "value p.Mode.ON"),
            ("uint32 call_id", "uint64 call_id", "field p.Call.call_id"),
            ("Mode mode", "Unused mode", "field p.Call.mode"),
            ("Leg leg", "Spare leg", "field p.Call.leg"),
            ("string, uint64>", "string, uint32>", "field p.Call.DropsEntry.value"),
            ("repeated string", "string", "field p.Call.tags"),
            ("optional bool", "bool", "field p.Call.urgent"),
            ("uint32 call_id", "optional uint32 call_id", "field p.Call.call_id"),
            ("uint64 number = 5; }", "} uint64 number = 5;", "field p.Call.number"),
            ("Mode mode = 7;", "oneof how { Mode mode = 7; }", "field p.Call.mode"),
            ("oneof target", "oneof callee", "field p.Call.name"),
            ("call_id = 1", "call_id = 1 [json_name = 'id']", "field p.Call.call_id"),
            ("Dial(Call)", "Dial(Spare)", "method p.Phone.Dial"),
            ("returns (Empty)", "returns (Spare)", "method p.Phone.Dial"),
            ("Dial(Call)", "Dial(stream Call)", "method p.Phone.Dial"),
            ("(stream Call)", "(Call)", "method p.Phone.Watch"),
        ] {
            let (found, start) = (breaks(from, to)?, format!("{item} was "));
            assert!(found.iter().any(|it| it.starts_with(&start)), "{from} to {to}: {found:?}");
        }
        Ok(())
    }

    #[test]
    fn an_item_that_moves_to_another_file_is_a_break() -> Result<()> {
        let found = compile("p.proto", ORIGINAL)?.broken_by(&compile("q.proto", ORIGINAL)?);
        assert!(found.contains(&"message p.Call was `in p.proto`, and is `in q.proto`".into()));
        Ok(())
    }

    #[test]
    fn additions_comments_and_another_order_break_nothing() -> Result<()> {
        for (from, to) in [
            ("package p;", "package p; service Fax {} message Page {} enum Size { A4 = 0; }"),
            ("rpc Dial", "rpc Hold(Call) returns (Call); rpc Dial"),
            ("message Empty {}", "message Empty { optional string reason = 1; }"),
            ("string name = 4;", "string name = 4; string uri = 9;"),
            ("ON = 1;", "ON = 1; HELD = 2;"),
            ("call_id = 1", "call_id = 1 [deprecated = true, json_name = 'callId']"),
            ("Mode mode = 7;\n          Leg leg = 8;", "Leg leg = 8; /* How. */ Mode mode = 7;"),
        ] {
            assert_eq!(breaks(from, to)?, [""; 0], "{from} to {to}");
        }
        Ok(())
    }
}
