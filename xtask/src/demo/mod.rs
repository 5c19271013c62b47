//! `cargo xtask demo`: a call between an IPv4 and an IPv6 party, through the real gateway.

mod playlist;

use std::{
    net::SocketAddr,
    path::Path,
    thread,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, ensure};
use trgw_tests::{Gateway, Network, Peer, Side, Tap, Version, packet::Packet};

use self::playlist::Playlist;
use crate::{interrupt, setup, workspace::Workspace};

pub fn run(workspace: &Workspace, capture: Option<&Path>) -> Result<()> {
    let playlist = capture.map_or_else(|| Ok(Playlist::generated()), Playlist::from_capture)?;
    trgw_tests::require_root()?;
    setup::toolchain(workspace)?;
    setup::packages(workspace, "the demo", setup::NETWORK_TOOLS)?;
    let binary = workspace.build_unoptimised()?;
    interrupt::catch()?;

    let (a, b) = (Side::A.party(Version::V4), Side::B.party(Version::V6));
    println!("\nThree network namespaces: party A ({a}), the gateway, and party B ({b}).");
    let network = Network::new()?;
    let realms = Side::A.configuration() + &Side::B.configuration();
    let gateway = Gateway::start_with(network.gateway.command(binary), &realms)?;
    let parties = [network.party(Side::A, Version::V4)?, network.party(Side::B, Version::V6)?];
    show(&gateway, "status")?;

    let call = gateway.call(Version::V4, Version::V6)?;
    println!(
        "\nCreateCall over gRPC gave context {}: A sends to {}, and B to {}.",
        call.context, call.a, call.b
    );
    let taps = [departures(&network, Side::A)?, network.tap(Side::B)?];
    println!("Playing {} both ways...", playlist.description);
    play(&playlist, &parties, [call.a, call.b])?;
    println!("Every packet arrived, unchanged.");

    let [before, after] = taps.map(|tap| Packet::read(&tap.receive()?));
    print_headers(&before?, &after?)?;
    show(&gateway, &format!("call show {}", call.context))?;
    show(&gateway, "stats")?;
    drop((gateway, network));
    println!("\nThe gateway is stopped, and the namespaces are gone.");
    Ok(())
}

/// A tap that sees what the host on `side` sends, with its checksums finished.
fn departures(network: &Network, side: Side) -> Result<Tap> {
    let host = network.host(side);
    host.shell("ethtool -K eth0 tx off")?;
    Ok(network.tap(side)?.facing_out())
}

fn show(gateway: &Gateway, command: &str) -> Result<()> {
    print!("\n$ trgw {command}\n{}", gateway.cli(command)?);
    Ok(())
}

fn play(playlist: &Playlist, parties: &[Peer; 2], ports: [SocketAddr; 2]) -> Result<()> {
    let start = Instant::now();
    for (number, (due, payload)) in playlist.packets.iter().enumerate() {
        while let Some(early) = due.checked_sub(start.elapsed()) {
            thread::sleep(early.min(Duration::from_millis(50)));
            interrupt::check()?;
        }
        for (from, to) in [(0, 1), (1, 0)] {
            parties[from].send(payload, ports[from])?;
            parties[to].0.set_read_timeout(Some(Duration::from_secs(3)))?;
            let (received, _) =
                parties[to].receive().with_context(|| format!("packet {} was lost", number + 1))?;
            ensure!(received == *payload, "packet {} was changed", number + 1);
        }
        interrupt::check()?;
    }
    Ok(())
}

fn print_headers(before: &Packet, after: &Packet) -> Result<()> {
    let fields = |packet: &Packet| {
        let (source, destination) = packet.endpoints()?;
        let fragmentation = match (packet.source.is_ipv4(), packet.dont_fragment) {
            (true, true) => "DF set",
            (true, false) => "DF clear",
            (false, true) => "no Fragment header",
            (false, false) => "Fragment header",
        };
        anyhow::Ok([
            ("Version", if source.is_ipv4() { "4" } else { "6" }.into()),
            ("Source", source.to_string()),
            ("Destination", destination.to_string()),
            ("Traffic class", format!("{:#04x}", packet.class)),
            ("TTL, hop limit", packet.hop_limit.to_string()),
            ("Fragmentation", fragmentation.into()),
            ("Packet length", packet.bytes()?.len().to_string()),
            ("UDP checksum", format!("0x{:02x}{:02x}", packet.payload[6], packet.payload[7])),
        ])
    };
    println!("\n{:16}{:26}As B got it", "First packet", "As A sent it");
    for ((name, before), (_, after)) in fields(before)?.into_iter().zip(fields(after)?) {
        println!("{name:16}{before:26}{after}");
    }
    Ok(())
}
