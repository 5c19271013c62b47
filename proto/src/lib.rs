//! The gRPC interface of trgw, generated from the `.proto` files of this crate.
//!
//! ```no_run
//! use trgw_proto::v1::{GetStatusRequest, gateway_client::GatewayClient};
//!
//! # async fn example() -> Result<(), Box<dyn std::error::Error>> {
//! let mut gateway = GatewayClient::connect("unix:/run/trgw/trgw.sock").await?;
//! let status = gateway.get_status(GetStatusRequest {}).await?.into_inner();
//! println!("{} calls", status.calls);
//! # Ok(())
//! # }
//! ```

/// The package `trgw.v1`.
#[allow(
    missing_docs,
    unused_qualifications,
    clippy::all,
    clippy::restriction,
    reason = "generated"
)]
pub mod v1 {
    tonic::include_proto!("trgw.v1");
}

/// The encoded `FileDescriptorSet` of the interface, comments included, for reflection.
pub const DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));

#[cfg(test)]
mod tests {
    use prost::Message;
    use prost_types::FileDescriptorSet;

    #[test]
    fn every_message_field_value_and_method_has_a_comment() {
        let files = FileDescriptorSet::decode(super::DESCRIPTORS).unwrap().file;
        let mut checked = 0;
        for file in files.iter().filter(|file| file.package() == "trgw.v1") {
            for location in &file.source_code_info.as_ref().unwrap().location {
                // Paths into descriptor.proto: a message, enum or service, or a member of one.
                if let [4..=6, _] | [4..=6, _, 2, _] = location.path[..] {
                    let line = location.span[0] + 1;
                    assert!(location.leading_comments.is_some(), "{}:{line}", file.name());
                    checked += 1;
                }
            }
        }
        assert!(checked > 100);
    }
}
