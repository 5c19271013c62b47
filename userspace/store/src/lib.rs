//! The store: what must outlive the daemon, as rows of MessagePack in an SQLite file.
//!
//! A command leaves its rows here, and they are committed together before it is answered. Fields
//! are saved by name, so a field that is added needs `#[serde(default)]`, and none may be renamed.

#![forbid(unsafe_code)]

mod answers;
mod call_row;
mod database;
mod folder;
mod format_1;
mod key;
mod notes;
pub mod replication;
mod saved;
mod store;

pub use answers::{Answer, Answers, Receipt};
pub use call_row::CallRow;
pub use key::{Batch, Key, Kind, Rows};
pub use saved::Saved;
pub use store::{Settings, Store};
