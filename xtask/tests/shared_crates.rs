//! The demo builds the product after xtask. A crate that the two use with different features is
//! built twice, and so is every crate above it.

use std::{collections::BTreeMap, process::Command};

use anyhow::{Result, ensure};

/// No crate that the two share depends on this one.
const HARMLESS: &str = "rustix ";

/// The features of each crate that is linked into `package`.
fn features(package: &str) -> Result<BTreeMap<String, String>> {
    let output = Command::new(env!("CARGO"))
        .args(["tree", "--locked", "--edges=normal,no-proc-macro", "--prefix=none"])
        .args(["--format={p}|{f}|", "--package", package])
        .output()?;
    ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let entry = |line: &str| {
        let mut fields = line.split('|').map(str::to_owned);
        fields.next().zip(fields.next())
    };
    Ok(String::from_utf8(output.stdout)?.lines().filter_map(entry).collect())
}

#[test]
fn xtask_and_the_product_use_the_same_features() -> Result<()> {
    let (mut own, mut product) = (features("xtask")?, features("trgw")?);
    own.retain(|name, _| product.contains_key(name) && !name.starts_with(HARMLESS));
    product.retain(|name, _| own.contains_key(name));
    assert!(own.keys().any(|name| name.starts_with("tokio ")));
    own.retain(|name, features| product[name] != *features);
    product.retain(|name, _| own.contains_key(name));
    assert_eq!(own, product, "name the product's features in xtask/Cargo.toml");
    Ok(())
}
