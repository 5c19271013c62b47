//! Messages that reach far into the gateway.

use trgw_h248::{Encoding, Message, Value};

use super::samples::SAMPLES;
use crate::SEPARATOR;

/// Makes context 1 of terminations 1 and 2, and context 2 with the bearer 3.
pub const SET_UP: &str = "!/3 mgc T=900{C=${\
    A=ip/1/peer/${M{O{MO=SR},L{c=IN IP4 $\nm=audio $ RTP/AVP 8\n},\
    R{c=IN IP4 192.0.2.2\nm=audio 4000 RTP/AVP 8\n}}},\
    A=ip/1/ims/${M{L{c=IN IP6 $\nm=audio $ RTP/AVP 8\n}}}},\
    C=${A=ip/1/peer/${M{O{BCP/BNCChar=IP/RTP,BT/TunOpt=2}},E=7{GB/BNCChange,BT/TIND,g/cause}}}}";

const ACTIONS: &[&str] = &[
    "C=1{MF=ip/1/ims/2{M{ST=1{O{MO=SR,gm/saf=ON,gm/spf=ON,gm/sam=\"[2001:db8::]/32\",ds/dscp=2E,\
     tman/pol=ON,tman/sdr=9000,tman/mbs=1500,tman/pdr=20000,tman/dvt=100,rtcph/rsb=ON},\
     R{v=0\nc=IN IP6 2001:db8::2\nm=audio 5000 RTP/AVP 96\nb=AS:64\na=rtpmap:96 AMR/8000\n\
     a=rtcp:5003 IN IP6 2001:db8::3\na=rtcp-mux\n}}},SG{ipnapt/latch{napt=RELATCH}}}}",
    "C=1{MF=ip/1/peer/1{M{O{ecnrous/ecnen=ON,ecnrous/initmethod=leap}},\
     E=1{ecnrous/fail,hangterm/thb{timerx=1},adid/ipstop{dt=2,dir=IN}}}}",
    "C=1{TP{ip/1/peer/1,$,IS},A=ip/1/ims/${M{O{RV=ON,RG=ON},\
     L{v=0\nc=IN IP4 $\nm=audio $ RTP/AVP 8 0\nv=0\nc=IN IP4 $\nm=image $ udptl t38\n}}}}",
    "C=${PR=15,EG,MV=ip/1/ims/2{E=1{g/cause}}},C=*{CA{PR,EG,TP}}",
    "C=*{AV=*{AT{M,E,SG,SA,PG}}},C=1{AV=ip/1/ims/2{AT{M{ST=1{O{MO}}},SA{rtp/ps}}}}",
    "C=-{AC=ROOT{AT{M,E}},AV=ROOT{AT{M{TS{ipra/ar}},PG}},\
     MF=ROOT{M{TS{root/normalMGExecutionTime=200}},E=1{it/ito{mit=100},chp/mgcon,ocp/mg_overload}}}",
    "C=-{SC=ROOT{SV{MT=HO,RE=\"903\",MG=[127.0.0.1]:2950}}}",
    "C=-{SC=ROOT{SV{MT=GR,RE=\"905\",DL=2}}}",
    "C=1{O-S=ip/1/peer/1{AT{SA}},W-S=*}",
    "C=2{MF=ip/1/peer/3{M{L{v=0\nc=IN - -\nm=audio - - -\na=vsel:PCMA - - PCMU - -\n}},SG{GB/EstBNC}}}",
    "C=2{MF=ip/1/peer/3{SG{GB/RelBNC{Generalcause=NR}}}}",
];

fn scripts() -> Vec<Vec<String>> {
    let request = |(id, actions): (usize, &str)| format!("!/3 mgc T={id}{{{actions}}}");
    let tunnel = |kind| {
        let data = format!(
            "  v=0\r\no=- 0 0 IN IP4 192.0.2.9\r\ns=-\r\nc=IN IP4 192.0.2.9\r\nt=0 0\r\n\
             a=ipbcp:1 {kind}\r\nm=audio 4000 RTP/AVP 8\r\n"
        );
        let data = Value::octets(data.as_bytes());
        request((50, &format!("C=2{{MF=ip/1/peer/3{{SG{{BT/BIT{{BIT={data}}}}}}}}}")))
    };
    let requests: Vec<_> = ACTIONS.iter().copied().enumerate().map(request).collect();
    let pairs = [vec![requests[9].clone(), tunnel("Accepted")], requests[..3].to_vec()];
    let others = SAMPLES.iter().chain([&SET_UP]).map(ToString::to_string);
    let singles = requests.into_iter().chain(others).chain([tunnel("Request")]);
    singles.map(|message| vec![message]).chain(pairs).collect()
}

fn seeds(forms: [Encoding; 2]) -> Vec<Vec<u8>> {
    let write = |script: &[String], form| {
        let encode = |text: &String| text.parse::<Message>().unwrap().encode(form).unwrap();
        script.iter().map(encode).collect::<Vec<_>>().join(SEPARATOR)
    };
    scripts().iter().flat_map(|script| forms.map(|form| write(script, form))).collect()
}

pub fn text_seeds() -> Vec<Vec<u8>> {
    seeds([Encoding::Pretty, Encoding::Compact])
}

pub fn ber_seeds() -> Vec<Vec<u8>> {
    seeds([Encoding::Ber, Encoding::BareBer])
}
