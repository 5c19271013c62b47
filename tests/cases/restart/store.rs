//! The store when the disk is full, when it is damaged, and when it is from another release.

use std::{
    fs::{self, File},
    io,
    os::unix::fs::FileExt,
    path::{Path, PathBuf},
};

use anyhow::Result;
use nix::sys::signal::Signal;
use tonic::Code;
use trgw_proto::v1;
use trgw_tests::{
    Gateway, Home, Mount, Network, Side,
    Version::{V4, V6},
    binary, wait_until,
};

use super::{calls, contexts, request, warnings};
use crate::{
    h248::scene::{Scene, table},
    stage::Stage,
};

pub fn start_in(home: Home, settings: &str) -> Result<Stage> {
    home.configure(&format!("{settings}\n{}{}", Side::A.configuration(), Side::B.configuration()))?;
    Stage::with(Network::new()?, |network| {
        Gateway::start_in(home, network.gateway.command(binary()?))
    })
}

fn set_aside(gateway: &Gateway) -> Result<Vec<PathBuf>> {
    let paths = fs::read_dir(gateway.home.path("state"))?.flatten().map(|entry| entry.path());
    Ok(paths.filter(|path| path.is_dir()).collect())
}

#[test]
fn a_full_disk_refuses_new_calls_and_harms_no_live_one() -> Result<()> {
    let home = Home::new()?;
    let (disk, filler) =
        (Mount::new("tmpfs", &home.path("state"), "size=4m")?, home.path("state/filler"));
    let mut stage = start_in(home, "")?;
    let path = stage.call(V4, V6)?;
    let others = (0..200).map(|_| stage.gateway.call(V4, V6)).collect::<Result<Vec<_>>>()?;
    let mut filling = File::create(&filler)?;
    let mut fill = || io::copy(&mut io::repeat(0), &mut filling).unwrap_err().kind();
    assert_eq!(fill(), io::ErrorKind::StorageFull);

    let create = |gateway: &Gateway, emergency| {
        let request = v1::CreateCallRequest { emergency, ..request("") };
        gateway.ask(async |client| client.create_call(request).await)
    };
    let refusal = create(&stage.gateway, false).unwrap_err();
    assert_eq!(refusal.code(), Code::ResourceExhausted);
    assert!(refusal.message().contains("the disk is full"), "{refusal}");
    assert!(warnings(&stage.gateway)?.contains("the disk is full"));
    create(&stage.gateway, true)?;
    for call in &others[..150] {
        let request = v1::DeleteCallRequest { context: call.context, ..Default::default() };
        stage.gateway.ask(async |client| client.delete_call(request).await)?;
        fill();
    }
    stage.gateway.redirect(others[150], Side::A, "192.0.2.9:9000".parse()?)?;

    let before = calls(&stage.gateway)?;
    stage.gateway.restart(&stage.network.gateway)?;
    assert_eq!(calls(&stage.gateway)?, before);
    stage.converse(path)?;
    filling.set_len(0)?;
    create(&stage.gateway, false)?;
    assert_eq!(warnings(&stage.gateway)?, "");
    drop(disk);
    Ok(())
}

#[test]
fn a_call_whose_record_fails_is_taken_back() -> Result<()> {
    let mut scene = Scene::new()?;
    let path = scene.live_call()?;
    let limit = |scene: &Scene, size| {
        let process = scene.stage.gateway.process.0.id();
        scene
            .stage
            .network
            .gateway
            .shell(&format!("prlimit --pid {process} --fsize={size}:"))
            .map(drop)
    };
    limit(&scene, "1")?;
    let refusal = scene.stage.gateway.call(V4, V6).unwrap_err().to_string();
    assert!(refusal.contains("cannot be recorded"), "{refusal}");
    limit(&scene, "unlimited")?;
    wait_until("it writes again", || Ok(warnings(&scene.stage.gateway)?.is_empty()))?;

    limit(&scene, "1")?;
    let message = "!/2 <mgc> T=900{C=${A=$}}";
    scene.controller.send(message)?;
    assert!(scene.controller.exchange(message)?.refusal().starts_with("error 510"));
    assert!(!scene.controller.has_report()?);
    assert_eq!(contexts(&scene.stage.gateway)?, [path.call.context]);
    scene.stage.converse(path)?;

    // A release stands, and is written as soon as it can be.
    scene.release(path.call)?;
    limit(&scene, "unlimited")?;
    wait_until("it writes again", || Ok(warnings(&scene.stage.gateway)?.is_empty()))?;
    scene.stage.gateway.restart(&scene.stage.network.gateway)?;
    assert_eq!(contexts(&scene.stage.gateway)?, [0; 0]);
    Ok(())
}

#[test]
fn damage_of_any_kind_is_reported_and_set_aside() -> Result<()> {
    type Harm = fn(&Path) -> io::Result<()>;
    let garble: Harm = |file| fs::write(file, vec![0x55; fs::metadata(file)?.len() as usize]);
    let flip: Harm = |file| {
        let place = fs::read(file)?.windows(12).rposition(|it| it == b"terminations").unwrap();
        let file = File::options().write(true).open(file)?;
        file.write_all_at(b"X", place as u64)
    };
    let harms: [(Signal, &str, Harm); 5] = [
        (Signal::SIGTERM, "calls.db", garble),
        (Signal::SIGTERM, "calls.db", flip),
        (Signal::SIGTERM, "calls.db", |file| fs::write(file, "")),
        (Signal::SIGKILL, "calls.db-wal", garble),
        (Signal::SIGKILL, "calls.db", |file| fs::remove_file(file)),
    ];
    let mut stage = Stage::new("")?;
    for (round, (signal, name, harm)) in harms.into_iter().enumerate() {
        let last = stage.gateway.call(V4, V6)?.context;
        stage.gateway.process.end(signal)?;
        let file = stage.gateway.home.path("state").join(name);
        harm(&file)?;
        let damaged = fs::read(&file).ok();
        // A start that fails does not use the finding up.
        let realms = Side::A.configuration() + &Side::B.configuration();
        stage.gateway.home.configure(&realms.replace("peer0", "absent0"))?;
        assert!(stage.gateway.restart(&stage.network.gateway).is_err());
        stage.gateway.home.configure(&realms)?;
        stage.gateway.restart(&stage.network.gateway)?;
        assert!(warnings(&stage.gateway)?.contains("the store is damaged"), "round {round}");
        let aside = set_aside(&stage.gateway)?;
        assert_eq!(aside.len(), round + 1);
        assert_eq!(fs::read(aside.iter().max().unwrap().join(name)).ok(), damaged, "round {round}");
        let path = stage.call(V4, V6)?;
        assert!(path.call.context.abs_diff(last) > 1000);
        stage.converse(path)?;
    }
    Ok(())
}

#[test]
fn one_from_a_newer_release_is_refused_and_left_as_it_is() -> Result<()> {
    let mut stage = Stage::new("")?;
    let path = stage.call(V4, V6)?;
    stage.gateway.process.end(Signal::SIGTERM)?;
    let file = stage.gateway.home.path("state/calls.db");
    // SQLite's user version.
    File::options().write(true).open(&file)?.write_all_at(&99u32.to_be_bytes(), 60)?;
    let before = fs::read(&file)?;
    let error = stage.gateway.restart(&stage.network.gateway).unwrap_err().to_string();
    assert!(error.contains("format 99, from a newer release"), "{error}");
    assert_eq!(fs::read(&file)?, before);
    stage.converse(path)
}

#[test]
fn two_daemons_do_not_share_one() -> Result<()> {
    let stage = Stage::new("")?;
    let other = Home::new()?;
    std::os::unix::fs::symlink(stage.gateway.home.path("state"), other.path("state"))?;
    let error = start_in(other, &table("")).err().unwrap().to_string();
    assert!(error.contains("another trgw is using it"), "{error}");
    Ok(())
}

#[test]
fn a_call_that_the_realms_have_no_place_for_is_reported_and_kept_aside() -> Result<()> {
    let mut stage = Stage::new("")?;
    let (lost, kept) = (stage.gateway.call(V4, V4)?, stage.call(V4, V6)?);
    let ims = trgw_tests::realm("ims", "ims0", &[Side::B.host(V6, 1)], "20000-20999");
    stage.gateway.home.configure(&(ims + &Side::A.configuration()))?;
    stage.gateway.restart(&stage.network.gateway)?;
    let warnings = warnings(&stage.gateway)?;
    assert!(
        warnings.contains(&format!("call {}: realm \"ims\" has no address", lost.context)),
        "{warnings}"
    );
    assert!(set_aside(&stage.gateway)?[0].join("calls.db").is_file());
    stage.converse(kept)
}
