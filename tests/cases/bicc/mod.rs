//! BICC bearers between two real gateways.

mod configuration;
mod grpc;
mod h248;
pub mod trunk;
mod user_plane;
