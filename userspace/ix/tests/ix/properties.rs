//! From the properties of packages to the model.

use std::time::Duration;

use trgw_gateway::{
    AddressFilter, Dscp, Ecn, Ect, Flow, Mode, PeakRate, Policing, PortFilter, PortRange, Rtcp,
    Stream, SustainableRate, Tagging, Transport,
};
use trgw_ix::{DscpReading, Omitted, Settings};

use crate::{
    model::model,
    rig::{Rig, assert_has, settings},
};

fn set(rig: &mut Rig, properties: &str) -> Stream {
    rig.order(&format!("C=1{{MF=ip/1/peer/1{{M{{O{{{properties}}}}}}}}}"));
    rig.stream(1).clone()
}

fn set_transport(rig: &mut Rig, properties: &str) -> Transport {
    set(rig, properties);
    rig.transport(1).clone()
}

fn with_call(settings: Settings) -> Rig {
    let mut rig = Rig::with(settings, model(None));
    rig.call();
    rig
}

#[test]
fn source_filters_take_masks_and_port_ranges() {
    let rig = &mut Rig::with_call();
    for (mask, network) in [
        (r#""[192.0.2.77]/24""#, "192.0.2.0/24"),
        (r#""[192.0.2.77]""#, "192.0.2.77/32"),
        ("192.0.2.78", "192.0.2.78/32"),
    ] {
        let filter = set_transport(rig, &format!("gm/saf=ON,gm/sam={mask}")).address_filter;
        assert_eq!(filter, AddressFilter::Network(network.parse().unwrap()));
    }
    assert_eq!(set_transport(rig, "GM/SAF=ON").address_filter, AddressFilter::Remote);
    let range = PortFilter::Range(PortRange::new(10, 20).unwrap());
    assert_eq!(set_transport(rig, "gm/spf=ON,gm/sprr=[10:20]").port_filter, range);
    assert_eq!(set_transport(rig, "gm/spr=9").port_filter, PortFilter::Range(PortRange::only(9)));
    assert_eq!(set_transport(rig, "gm/spf=OFF").port_filter, PortFilter::Off);
}

#[test]
fn rtcp_is_reserved_by_either_package() {
    let rig = &mut Rig::with_call();
    assert_eq!(set_transport(rig, "gm/rsb=OFF").rtcp, Rtcp::Off);
    assert_eq!(set_transport(rig, "rtcph/rsb=ON").rtcp, Rtcp::Separate);
}

#[test]
fn a_code_point_above_3f_is_a_whole_octet_unless_set_otherwise() {
    for (dscp, value, meant) in [
        (DscpReading::Either, "2e", 46),
        (DscpReading::Either, "b8", 46),
        (DscpReading::Either, "0x00", 0),
        (DscpReading::Octet, "28", 10),
        (DscpReading::CodePoint, "28", 40),
    ] {
        let rig = &mut with_call(Settings { dscp, ..settings() });
        assert_eq!(
            set(rig, &format!("ds/dscp={value}")).tagging,
            Tagging::Mark(Dscp::new(meant).unwrap())
        );
        assert_eq!(set(rig, "ds/tb=COPY").tagging, Tagging::Copy);
    }
}

#[test]
fn rates_count_while_policing_is_on() {
    let rig = &mut Rig::with_call();
    assert!(!set(rig, "tman/pdr=12000,tman/dvt=800,tman/sdr=10000,tman/mbs=1500").policing.is_on());
    let peak = Some(PeakRate { rate: 12_000, tolerance: Duration::from_micros(80) });
    let sustainable = Some(SustainableRate { rate: 10_000, burst: 1500 });
    assert_eq!(set(rig, "tman/pol=ON").policing, Policing { peak, sustainable });
    assert_eq!(set(rig, "tman/sdr=0").policing, Policing { peak, sustainable: None });
}

#[test]
fn ecn_is_passed_through_or_ended() {
    let rig = &mut Rig::with_call();
    assert_eq!(set(rig, "ecnrous/ecnen=ON,ecnrous/initmethod=inactive").ecn, Ecn::Transparent);
    assert_eq!(set(rig, "ecnrous/initmethod=leap").ecn, Ecn::Endpoint(Ect::Zero));
    assert_eq!(set(rig, "ecnrous/ectmark=1").ecn, Ecn::Endpoint(Ect::One));
}

#[test]
fn a_change_of_mode_keeps_the_filter_unless_set_otherwise() {
    for (omitted, filter) in
        [(Omitted::Keep, AddressFilter::Remote), (Omitted::Reset, AddressFilter::Off)]
    {
        let rig = &mut with_call(Settings { omitted, ..settings() });
        set(rig, "gm/saf=ON");
        let stream = set(rig, "MO=SO");
        assert_eq!((stream.mode, rig.transport(1).address_filter), (Mode::SendOnly, filter));
    }
}

#[test]
fn latching_plays_until_it_has_learnt_and_then_outlasts_other_signals() {
    let mut rig = Rig::with_call();
    assert_has(
        &rig.order("C=1{MF=ip/1/peer/1{SG{ipnapt/latch{napt=LATCH}},AT{SG}}}"),
        "ipnapt/latch",
    );
    let (context, _) = rig.targets()[0];
    let owner = &rig.model.gateway.context(context).unwrap().terminations[0];
    let (port, source) =
        (owner.port(&owner.transports[0], Flow::Media), "192.0.2.9:7".parse().unwrap());
    rig.model.gateway.learn(context, port, source, rig.model.now).unwrap();
    assert_eq!(rig.order("C=1{MF=ip/1/peer/1{SG,AT{SG}}}"), "C=1{MF=ip/1/peer/1{SG}}");
    assert_eq!(rig.transport(1).destination(Flow::Media), Some(source));
    rig.order("C=1{MF=ip/1/peer/1{SG{ipnapt/latch{napt=OFF}}}}");
    assert_eq!(rig.transport(1).latching, None);
}
