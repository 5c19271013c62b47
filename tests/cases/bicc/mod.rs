//! BICC bearers between two real gateways.

mod configuration;
mod grpc;
mod h248;
mod trunk;
mod user_plane;
