//! A gRPC client that was generated from the earlier release's `.proto` files still works.

use std::path::Path;

use anyhow::Result;

use super::{breaking_changes::Api, released};

#[test]
#[ignore = "needs an earlier release"]
fn the_proto_files_have_no_breaking_change() -> Result<()> {
    let compile = |folder: &Path| Api::compile(folder, "trgw/v1/gateway.proto");
    let old = compile(&released("proto")?)?;
    let new = compile(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../proto"))?;
    let breaks = old.broken_by(&new);
    assert!(breaks.is_empty(), "{}", breaks.join("\n"));
    Ok(())
}
