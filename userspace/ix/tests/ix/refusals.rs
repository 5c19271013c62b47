//! Each refusal has its code, names its cause, and changes nothing.

use trgw_gateway::{Context, RealmId};

use crate::rig::{LOCAL, PRIMARY, Rig, assert_has, remote};

/// The contexts, the free ports, and all that an audit shows.
fn state(rig: &mut Rig) -> (Vec<Context>, [usize; 2], String) {
    let audited = rig.order("C=-{AV=ROOT{AT{M,E}}},C=*{CA{TP,PR,EG},AV=*{AT{M,E,SG}}}");
    let gateway = &rig.model.gateway;
    let free = [0, 1].map(|realm| gateway.free_blocks(RealmId(realm)));
    (gateway.contexts(None).cloned().collect(), free, audited)
}

/// Puts each case in the place of `%` in `template`.
#[track_caller]
fn check(template: &str, cases: &[(&str, u16, &str)]) {
    let mut rig = Rig::new();
    (0..2).for_each(|_| _ = rig.call());
    let before = state(&mut rig);
    for (case, code, cause) in cases {
        let reply = rig.ask(&template.replace('%', case));
        assert_has(&reply, &format!("ER={code}{{"));
        assert_has(&reply, cause);
        assert_eq!(state(&mut rig), before, "after {case}");
    }
    rig.expect_silence();
}

#[test]
fn of_contexts_terminations_and_commands() {
    check(
        "%",
        &[
            ("C=9{S=*}", 411, "no context 9"),
            ("C=1{MF=ip/1/peer/9}", 430, "ip/1/peer/9"),
            ("C=1{MF=tdm/1}", 430, "tdm/1"),
            ("C=1{S=ip/1/peer/3}", 435, "is in context 2"),
            ("C=1{S=ip/2/*}", 431, "ip/2/*"),
            ("C=-{AV=*{AT{}}}", 431, "matches"),
            ("C=1{A=ip/1/peer/3}", 433, "is in context 2"),
            ("C=1{MV=ip/1/peer/1}", 433, "already"),
            ("C=1{S=$}", 410, "cannot take $"),
            ("C=${A=ip/70000/a/$}", 410, "group"),
            ("C=1{S=ROOT}", 410, "ROOT"),
            ("C=-{A=$}", 421, "needs one context"),
            ("C=${MF=ip/1/peer/1}", 421, "starts with Add"),
            ("C=${EG}", 421, "needs a command"),
            ("C=*{EG,S=*}", 421, "no attributes"),
            ("C=1{PR=16}", 449, "priority"),
            ("C=1{TP{ip/1/peer/1,ip/1/peer/3,IS}}", 435, "ip/1/peer/3"),
            ("C=1{TP{ip/1/peer/1,*,OW}}", 522, "itself"),
            ("C=1{EG,TP{ip/1/peer/1,ip/1/ims/2,IS,ST=5}}", 522, "stream"),
            ("C=1{TP{ip/1/peer/1,$,IS}}", 421, "no Add"),
            ("C=1{N=ip/1/peer/1{OE=1{g/cause}}}", 443, "Notify"),
            (r#"C=-{SC=ROOT{SV{MT=FL,RE="909"}}}"#, 449, "Failover"),
            (r#"C=1{SC=*{SV{MT=HO,RE="903"}}}"#, 542, "ROOT"),
            ("C=1{S=*{AT{SA{xnq/ncumpl}}}}", 440, "xnq"),
            ("C=1{AV=ip/1/peer/1{AT{E{g/cause}}}}", 532, "audited"),
            ("C=1{MF=ip/1/peer/1{M{O{MO=Sideways}}}}", 517, "line 1"),
        ],
    );
}

#[test]
fn of_root() {
    check(
        "C=-{MF=ROOT{%}}",
        &[
            (
                "M{TS{root/normalMGExecutionTime=5,root/maxNumberOfContexts=5}}",
                534,
                "maxNumberOfContexts",
            ),
            ("M{TS{root/normalMGExecutionTime=5}},E=1{ocp/mg_overload}", 440, "ocp"),
            ("M{TS{root/normalMGExecutionTime=0}}", 449, "from 1"),
            ("E=1{chp/mgcon,hangterm/thb}", 512, "on ROOT"),
            ("M{O{MO=SR}}", 444, "streams"),
            ("SG{ipnapt/latch}", 513, "on ROOT"),
        ],
    );
}

#[test]
fn of_properties() {
    check(
        "C=1{MF=ip/1/peer/1{M{O{MO=IN,%}}}}",
        &[
            ("tdmc/ec=ON", 440, "tdmc"),
            ("gm/nothing=1", 450, "nothing"),
            ("nt/jit=40", 445, "nt/jit"),
            ("gm/esas=ON", 445, "gm/esas"),
            ("gm/saf=ON,gm/saf=ON", 456, "gm/saf"),
            ("gm/saf=perhaps", 449, "ON or OFF"),
            ("gm/saf=$", 449, "fully specified"),
            (r#"gm/saf=ON,gm/sam="[2001:db8::]/32""#, 473, "IP version"),
            ("gm/spr=1,gm/sprr=[1,2]", 473, "exclude"),
            ("gm/sprr=[9,2]", 449, "two ports"),
            ("ds/dscp=1FF", 449, "ds/dscp"),
            ("tman/pol=ON", 472, "tman/pdr"),
            ("tman/pol=ON,tman/sdr=1000", 472, "tman/mbs"),
            ("ecnrous/initmethod=ice", 449, "leap"),
            ("ipdc/realm=nowhere", 449, "the realms are peer, ims"),
            ("ipdc/realm=ims", 449, "cannot be changed"),
        ],
    );
}

#[test]
fn of_descriptors() {
    check(
        "C=1{MF=ip/1/peer/1{M{O{MO=IN}},%}}",
        &[
            ("MD=V18", 444, "Modem"),
            ("E=1{al/of}", 440, "al"),
            ("E=1{g/nothing}", 451, "nothing"),
            ("E=1{nt/netfail}", 512, "nt/netfail"),
            ("E=1{hangterm/thb{often=1}}", 446, "often"),
            ("E=1{adid/ipstop{dt=0}}", 449, "dt"),
            ("E=1{g/cause{EM{SG{ipnapt/latch}}}}", 446, "embedded"),
            ("SG{al/ri}", 440, "al"),
            ("SG{ipnapt/nothing}", 452, "nothing"),
            ("SG{ipnapt/latch{ST=4}}", 449, "not there"),
            ("M{O{MO=SR}}", 448, "Media"),
        ],
    );
}

#[test]
fn of_session_descriptions() {
    let ecn =
        "O{ecnrous/ecnen=ON,ecnrous/initmethod=leap},L{m=audio $ RTP/AVPF 8\na=rtcp-fb:* nack ecn}";
    check(
        &format!("C=1{{A=ip/1/ims/${{M{{ST=2{{{LOCAL}}},ST=1{{%}}}}}}}}"),
        &[
            ("L{nonsense}", 474, "SDP line 1"),
            ("L{m=audio $ RTP/AVP 8\nm=video $ RTP/AVP 31}", 474, "one m= line"),
            ("L{m=message $ udp x}", 515, "message"),
            ("L{m=audio $ TCP/RTP/AVP 8}", 449, "TCP/RTP/AVP"),
            ("L{m=audio $ RTP/AVP $}", 449, "chooses no codec"),
            ("L{m=audio $ RTP/AVP 18}", 515, "transcoding"),
            ("L{m=audio $ RTP/SAVP 8}", 449, "SRTP"),
            ("L{m=audio $ RTP/SAVP 8\na=crypto:1 x inline:y}", 449, "a=crypto"),
            ("L{c=IN IP4 192.0.2.1\nm=audio $ RTP/AVP 8}", 449, "has no IPv4 address 192.0.2.1"),
            ("L{c=IN IP4 $\nm=audio 10000 RTP/AVP 8}", 510, "in use"),
            ("L{c=ATM NSAP $\nm=audio $ RTP/AVP 8}", 449, "ATM"),
            ("R{m=audio 4000 RTP/AVP 8}", 472, "c= line"),
            (&remote("224.0.0.1", 4000), 449, "multicast"),
            (
                &format!("L{{c=IN IP6 $\nm=audio $ RTP/AVP 8}},{}", remote("192.0.2.2", 2)),
                473,
                "IP version",
            ),
            (ecn, 449, "nack ecn"),
        ],
    );
}

#[test]
fn no_damaged_request_makes_it_panic_or_lose_a_port() {
    let request = format!(
        "C=1{{PR=3,TP{{*,$,OW}},O-A=ip/1/ims/${{M{{TS{{SI=IV}},ST=1{{O{{MO=SR,gm/spf=ON,gm/sprr=[1,9],\
         tman/pol=ON,tman/pdr=99,tman/dvt=99}},{LOCAL},{}}}}},E=1{{adid/ipstop{{dt=4}}}},\
         SG{{ipnapt/latch}},AT{{M{{O{{gm/*}}}}}}}},W-AV=*{{AT{{M}}}},S=ip/1/ims/*}},\
         C=-{{SC=ROOT{{SV{{MT=RS,RE=900,DL=9}}}}}}",
        remote("198.51.100.2", 5000)
    );
    let mut random = fastrand::Rng::with_seed(248);
    let pieces = ["", "*", "$", "0", "-", "4294967295", "18446744073709551615", "é", "/", ","];
    for _ in 0..1000 {
        let (mut rig, mut damaged) = (Rig::with_call(), request.clone());
        let start = random.usize(..request.len() - 2);
        damaged.replace_range(start..start + random.usize(..3), random.choice(pieces).unwrap());
        rig.deliver(PRIMARY, format!("!/3 <mgc> T=99{{{damaged}}}").as_bytes());
        rig.ask("C=*{W-S=*}");
        assert_eq!([0, 1].map(|realm| rig.model.gateway.free_blocks(RealmId(realm))), [1000; 2]);
    }
}

#[test]
fn a_bare_netmask_and_a_completion_that_never_comes_are_refused() {
    let mut rig = Rig::with_call();
    assert_has(&rig.ask("C=1{MF=ip/1/peer/1{M{O{gm/saf=ON,gm/sam=255.255.255.0}}}}"), "ER=449");
    assert_has(&rig.ask("C=1{MF=ip/1/peer/1{SG{ipnapt/latch{NC={TO}}}}}"), "ER=446");
}
