//! A store of format 1 is read as format 2, and written back only when its calls are put in force.

#![expect(clippy::unwrap_used, reason = "the helpers of tests")]

use std::fs;

use serde::{Deserialize, de::IgnoredAny};
use tempfile::TempDir;
use trgw_store::{Batch, CallRow, Key, Kind, Saved, Settings, Store};

/// Calls 1 and 2 are a controller's, 3 was made over gRPC, and 4 over ng.
const STORE: &[u8] = include_bytes!("../../../tests/fixtures/store-1/calls.db");

#[derive(Deserialize)]
struct SipSession {
    call_id: String,
}

/// A call's context, its Call-ID, and the terminations that have a record.
type Outline = (u64, Option<String>, Vec<u32>);

fn folder() -> TempDir {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("calls.db"), STORE).unwrap();
    folder
}

fn open(folder: &TempDir) -> (Store, Saved) {
    Store::open(&Settings { folder: folder.path().into(), sync: false }).unwrap()
}

/// SQLite's user version, of a store that is closed.
fn format(folder: &TempDir) -> u8 {
    fs::read(folder.path().join("calls.db")).unwrap()[63]
}

fn calls(saved: &mut Saved) -> Vec<Outline> {
    let rows = saved.take::<CallRow<IgnoredAny, SipSession, IgnoredAny>>(Kind::Call);
    let outline = |(context, row): (u64, CallRow<_, SipSession, _>)| {
        (context, row.session.map(|it| it.call_id), row.records.iter().map(|it| it.0).collect())
    };
    rows.map(outline).collect()
}

fn fixture() -> Vec<Outline> {
    vec![
        (1, None, vec![1, 2]),
        (2, None, vec![3]),
        (3, None, vec![]),
        (4, Some("fixture".into()), vec![]),
    ]
}

#[test]
fn each_call_gets_its_session_and_its_records() {
    let folder = folder();
    assert_eq!(calls(&mut open(&folder).1), fixture());
    assert_eq!(format(&folder), 1);

    let (mut store, mut saved) = open(&folder);
    store.adopt(&mut saved);
    let changes = store.take_changes();
    store.commit(changes).unwrap();
    drop(store);
    assert_eq!(format(&folder), 2);

    let (mut store, mut saved) = open(&folder);
    store.adopt(&mut saved);
    assert_eq!(store.take_changes(), Batch::new());
    assert_eq!(calls(&mut saved), fixture());
    assert!(saved.has(Kind::H248Exchange) && saved.has(Kind::NgOutcome));
}

#[test]
fn a_standby_goes_on_copying_changes_to_single_rows() {
    let folder = folder();
    let (mut store, _) = open(&folder);
    let gone = [Key::new(Kind::Format1Record, 2), Key::new(Kind::Format1Call, 4)];
    store.commit(gone.map(|key| (key, None)).into()).unwrap();
    drop(store);
    let expected = [(1, None, vec![1]), (2, None, vec![3]), (3, None, vec![])];
    assert_eq!(calls(&mut open(&folder).0.load()), expected);
}
