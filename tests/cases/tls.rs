//! gRPC off loopback, with certificates that OpenSSL makes.

use std::{fs, io::Read, net::TcpStream, process::Command};

use anyhow::{Result, ensure};
use tempfile::TempDir;
use trgw_tests::{Home, Network, Process, Side, binary, timeout, wait_until};

use crate::configuration::{GOOD, read};

const ENDPOINT: &str = "192.0.2.1:50051";
const CLIENT: &str = "--tls-ca ca.pem --tls-certificate client.pem --tls-key client.key";

/// A folder with two authorities, and what they have signed.
fn certificates() -> Result<TempDir> {
    let folder = tempfile::tempdir()?;
    let script = r#"
        make() { name=$1; shift; openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 \
            -noenc -days 2 -subj /CN=$name -keyout $name.key -out $name.pem "$@"; }
        sign() { name=$1 ca=$2; shift 2
            make $name -CA $ca.pem -CAkey $ca.key -addext basicConstraints=CA:FALSE "$@"; }
        make ca; make other
        sign server ca -addext subjectAltName=IP:192.0.2.1,DNS:trgw.example
        sign client ca; sign stranger other"#;
    let output = Command::new("sh").args(["-ec", script]).current_dir(&folder).output()?;
    ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    Ok(folder)
}

fn table(folder: &TempDir) -> String {
    let folder = folder.path().display();
    format!(
        "[grpc]\nlisten = {ENDPOINT:?}\n[grpc.tls]\ncertificate = \"{folder}/server.pem\"\n\
         key = \"{folder}/server.key\"\nclient_ca = \"{folder}/ca.pem\"\n"
    )
}

struct Site {
    _daemon: Process,
    home: Home,
    network: Network,
    folder: TempDir,
}

impl Site {
    fn new(grpc: fn(&TempDir) -> String) -> Result<Self> {
        let (network, folder) = (Network::new()?, certificates()?);
        let home = Home::new()?;
        let (state, pins, realm) = (home.path("state"), home.path("bpf"), Side::A.configuration());
        let text = format!("state_dir = {state:?}\npin_dir = {pins:?}\n{realm}{}", grpc(&folder));
        fs::write(home.path("trgw.toml"), text)?;
        Ok(Self { _daemon: home.run(network.gateway.command(binary()?))?, home, network, folder })
    }

    fn expect_logged(&self, part: &str) -> Result<()> {
        let logged = wait_until(part, || Ok(self.home.log().contains(part)));
        logged.map_err(|error| error.context(self.home.log()))
    }

    /// Runs the command line on host A, and returns its error if it fails.
    fn cli(&self, arguments: &str) -> Result<Result<String, String>> {
        let mut command = self.network.a.command(binary()?);
        command.args(arguments.split_whitespace()).env("TRGW_ENDPOINT", ENDPOINT);
        let output = command.current_dir(&self.folder).output()?;
        let text = String::from_utf8([output.stdout, output.stderr].concat())?;
        Ok(if output.status.success() { Ok(text) } else { Err(text) })
    }
}

#[test]
fn only_a_client_with_a_trusted_certificate_is_accepted() -> Result<()> {
    let site = Site::new(table)?;
    let create = "call create peer=192.0.2.2:4000 peer=192.0.2.2:5000";
    for (options, error) in [
        (String::new(), "needs --tls-ca"),
        (CLIENT.replace("client", "stranger"), "trgw: "),
        (CLIENT.replace("ca.pem", "other.pem"), "UnknownIssuer"),
        (format!("{CLIENT} --tls-name other.example"), "not valid for name"),
        ("--tls-ca ca.pem".into(), "TLS needs all of"),
        (CLIENT.replace("client.key", "none.key"), "cannot read none.key"),
    ] {
        let refusal = site.cli(&format!("{create} {options}"))?.unwrap_err();
        assert!(refusal.contains(error), "{options}: {refusal}");
    }
    site.expect_logged("invalid peer certificate: UnknownIssuer")?;
    let mut anonymous = site.network.a.command("openssl");
    anonymous.args(["s_client", "-alpn", "h2", "-connect", ENDPOINT]).output()?;
    site.expect_logged("peer sent no certificates")?;

    site.cli(&format!("{create} {CLIENT}"))?.unwrap();
    let status = site.cli(&format!("status --json {CLIENT} --tls-name trgw.example"))?.unwrap();
    assert_eq!(status.parse::<serde_json::Value>()?["calls"], 1);
    Ok(())
}

#[test]
fn strangers_who_connect_and_say_nothing_keep_nobody_out() -> Result<()> {
    let site = Site::new(table)?;
    let connect =
        || Ok((0..200).map(|_| TcpStream::connect(ENDPOINT)).collect::<Result<_, _>>()?);
    let silent: Vec<_> = site.network.a.enter(connect)?;
    site.cli(&format!("status {CLIENT}"))?.unwrap();
    silent[0].set_read_timeout(Some(timeout()))?;
    assert_eq!((&silent[0]).read(&mut [0])?, 0, "the oldest has made way");
    Ok(())
}

#[test]
fn tls_can_be_waived_in_so_many_words() -> Result<()> {
    let site =
        Site::new(|_| format!("[grpc]\nlisten = {ENDPOINT:?}\nallow_unauthenticated = true"))?;
    site.cli("status")?.unwrap();
    Ok(())
}

#[test]
fn a_fault_in_the_tls_table_is_found_by_check() -> Result<()> {
    let folder = certificates()?;
    let good = format!("{GOOD}{}", table(&folder));
    assert!(read("check", good.as_bytes())?.0);
    for (from, to, cause) in [
        ("server.key", "client.key", "13:7: the key and certificate cannot be used"),
        ("server.key", "server.pem", "13:7: the file has no unencrypted private key"),
        ("ca.pem", "ca.key", "14:13: the file has no certificate"),
        ("server.pem", "none.pem", "12:15: cannot read"),
        ("client_ca", "#", "missing field `client_ca`"),
        (ENDPOINT, "unix:trgw.sock", "TLS needs listen"),
        ("[grpc.tls]", "allow_unauthenticated = true\n[grpc.tls]", "remove allow_unauthenticated"),
    ] {
        let (accepted, message) = read("check", good.replace(from, to).as_bytes())?;
        assert!(!accepted && message.contains(cause), "{message}");
    }
    Ok(())
}
