use std::time::{Duration, Instant};

use trgw_gateway::{
    Activity, AlarmKind, Gateway, Inactivity, RealmId, TerminationRequest, Watched,
};

use crate::{A, PLAIN, call, gateway, party, towards};

const SECOND: Duration = Duration::from_secs(1);

/// Runs the clock for `seconds`, and returns each alarm with its time in milliseconds. A packet
/// arrives each millisecond until `silent_from`.
fn run(
    gateway: &mut Gateway,
    start: Instant,
    seconds: u32,
    silent_from: u64,
) -> Vec<(u64, AlarmKind)> {
    let mut alarms = Vec::new();
    while let Some(now) = gateway.next_deadline().filter(|&due| due <= start + SECOND * seconds) {
        let time = (now - start).as_millis() as u64;
        let activity = |_| Activity { arrived: time.min(silent_from), ..Activity::default() };
        alarms.extend(gateway.poll(now, activity).iter().map(|alarm| (time, alarm.kind)));
    }
    alarms
}

#[test]
fn inactivity_is_never_early_and_at_most_an_eighth_late() {
    for silent_from in [0, 1, 999, 20_000, 20_500] {
        let (mut gateway, start) = (gateway(), Instant::now());
        let inactivity = Some(Some(Inactivity { time: SECOND * 8, direction: Watched::Both }));
        let request = TerminationRequest { inactivity, ..party("peer", towards(A)) };
        gateway.add(None, &PLAIN, &[request], start).unwrap();
        let alarms = run(&mut gateway, start, 40, silent_from);
        let first = alarms[0].0;
        assert!((8000..=9000).contains(&(first - silent_from)), "{silent_from}: {alarms:?}");
        assert_eq!(
            alarms[..2],
            [(first, AlarmKind::Inactive), (first + 8000, AlarmKind::Inactive)]
        );
    }
}

#[test]
fn a_command_restarts_the_heartbeat_and_a_release_ends_it() {
    let (mut gateway, start) = (gateway(), Instant::now());
    let request =
        TerminationRequest { heartbeat: Some(Some(SECOND * 10)), ..party("peer", towards(A)) };
    let context = gateway.add(None, &PLAIN, &[request], start).unwrap();
    let id = gateway.context(context).unwrap().terminations[0].id;
    assert_eq!(run(&mut gateway, start, 15, 0), [(10_000, AlarmKind::Heartbeat)]);
    gateway.modify(context, id, &TerminationRequest::default(), start + SECOND * 15).unwrap();
    assert_eq!(run(&mut gateway, start, 30, 0), [(25_000, AlarmKind::Heartbeat)]);
    gateway.subtract(context, Some(id), start + SECOND * 30).unwrap();
    assert_eq!(gateway.next_deadline(), None);
}

#[test]
fn a_flap_releases_no_bearer_and_an_outage_each_one_once() {
    let (mut gateway, start) = (gateway(), Instant::now());
    call(&mut gateway, start);
    gateway.set_realm_up(RealmId(1), false, start);
    assert_eq!(run(&mut gateway, start, 2, 0), []);
    gateway.set_realm_up(RealmId(1), true, start + SECOND * 2);
    gateway.set_realm_up(RealmId(1), false, start + SECOND * 10);
    assert_eq!(run(&mut gateway, start, 100, 0), [(13_000, AlarmKind::BearerReleased)]);
    call(&mut gateway, start + SECOND * 100);
    assert_eq!(run(&mut gateway, start, 200, 0), [(103_000, AlarmKind::BearerReleased)]);
}

#[test]
fn a_restored_call_goes_on_with_its_timers() {
    let (mut before, start) = (gateway(), Instant::now());
    let inactivity = Some(Some(Inactivity { time: SECOND * 8, direction: Watched::Both }));
    let heartbeat = Some(Some(SECOND * 10));
    let request = TerminationRequest { inactivity, heartbeat, ..party("peer", towards(A)) };
    let context = before.add(None, &PLAIN, &[request], start).unwrap();
    assert_eq!(run(&mut before, start, 5, 0), []);

    let restored = |silent_from| {
        let mut after = gateway();
        after.restore(before.saved(context).unwrap(), start + SECOND * 6).unwrap();
        run(&mut after, start, 15, silent_from)
    };
    assert_eq!(restored(0), [(8000, AlarmKind::Inactive), (10_000, AlarmKind::Heartbeat)]);
    // A packet has come meanwhile.
    assert_eq!(restored(1), [(10_000, AlarmKind::Heartbeat), (14_000, AlarmKind::Inactive)]);
}
