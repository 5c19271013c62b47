//! The gRPC API as another language sees it.

use std::env;

use anyhow::{Context, Result};
use trgw_tests::Network;

#[test]
fn grpcio_drives_the_gateway_with_stubs_from_the_proto_files() -> Result<()> {
    let python =
        env::var_os("TRGW_PYTHON").context("TRGW_PYTHON is not set: run `cargo xtask test`")?;
    let network = Network::new()?;
    let gateway = network.start("")?;
    let mut command = network.a.command(python);
    command.args(["-B", concat!(env!("CARGO_MANIFEST_DIR"), "/python/test_api.py")]);
    let output = command.env("TRGW_ENDPOINT", gateway.endpoint()).output()?;
    let report = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && !report.contains("Ran 0 tests"), "{report}");
    Ok(())
}
