//! Reading format 1, in which a call, its session and its H.248 records each had a row.
//!
//! An active gateway of that format changes those rows one by one, so a standby copies them as they
//! come. They are joined whenever the store is read, and written back once the calls are in force.
//! All other rows, the saved answers among them, are the same in format 2.

use std::collections::BTreeMap;

use rmp::encode::{ByteBuf, write_array_len, write_map_len, write_nil, write_str, write_uint};
use serde::Deserialize;

use crate::key::{Batch, Key, Kind, Rows};

/// As much of a call as names its terminations.
#[derive(Default, Deserialize)]
struct Call {
    context: Context,
}

#[derive(Default, Deserialize)]
struct Context {
    terminations: Vec<Termination>,
}

#[derive(Deserialize)]
struct Termination {
    id: u64,
}

/// Puts `rows` into format 2, and returns the changes. A session or a record without its call goes.
pub fn upgrade(rows: &mut Rows) -> Batch {
    let mut changes = Batch::new();
    let mut take = |kind| {
        let taken = rows.extract_if(Key::all(kind), |_, _| true);
        BTreeMap::from_iter(taken.map(|(key, row)| {
            changes.insert(key, None);
            (key.number(), row)
        }))
    };
    let [calls, sessions, records] =
        [Kind::Format1Call, Kind::Format1Session, Kind::Format1Record].map(&mut take);
    for (context, call) in calls {
        // One that cannot be read is reported when it is restored.
        let members = rmp_serde::from_slice::<Call>(&call).unwrap_or_default().context.terminations;
        let records = members.iter().filter_map(|it| records.get_key_value(&it.id));
        let row = join(&call, sessions.get(&context), &Vec::from_iter(records));
        let key = Key::new(Kind::Call, context);
        changes.insert(key, Some(row.clone()));
        rows.insert(key, row);
    }
    changes
}

/// A [`CallRow`](crate::CallRow) of parts that are encoded already. Writing to memory cannot fail.
fn join(call: &[u8], session: Option<&Vec<u8>>, records: &[(&u64, &Vec<u8>)]) -> Vec<u8> {
    let mut row = ByteBuf::new();
    _ = write_map_len(&mut row, 3);
    _ = write_str(&mut row, "call");
    row.as_mut_vec().extend_from_slice(call);
    _ = write_str(&mut row, "session");
    match session {
        Some(session) => row.as_mut_vec().extend_from_slice(session),
        None => _ = write_nil(&mut row),
    }
    _ = write_str(&mut row, "records");
    _ = write_array_len(&mut row, records.len() as u32);
    for &(&termination, record) in records {
        _ = write_array_len(&mut row, 2);
        _ = write_uint(&mut row, termination);
        row.as_mut_vec().extend_from_slice(record);
    }
    row.into_vec()
}
