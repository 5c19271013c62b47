//! Black-box tests of the `trgw` binary. Each makes its own namespaces and loads the real program.

#![expect(clippy::unwrap_used, reason = "a test fails by panicking")]

mod admission;
mod alg;
mod bicc;
mod calls;
mod captures;
mod command_line;
mod configuration;
mod debian_kernel;
mod destinations;
mod field_packets;
mod fragments;
mod gates;
mod h248;
mod hairpins;
mod header_tables;
mod host_traffic;
mod icmp;
mod interfaces;
mod jool;
mod latching;
mod limits;
mod load;
mod logging;
mod marking;
mod media;
mod monitoring;
mod neighbours;
mod options;
mod overload;
mod payload_types;
mod policing;
mod privileges;
mod program_size;
mod python;
mod reception;
mod restart;
mod routes;
mod rtcp;
mod slow_path;
mod stage;
mod supervision;
mod tls;
mod topology;
mod upgrade;
