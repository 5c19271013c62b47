//! Messages that between them use every part of the model, and have a form in BER.
//!
//! They are spelt as the compact encoder writes them and the BER decoder names things.

pub const SAMPLES: &[&str] = &[
    "!/2 [192.0.2.1]:2944\nT=1{C=${PR=3,EG,O-A=ip/${M{ST=1{O{MO=IN,RV=ON,RG=OFF,gm/saf=ON,\
     gm/sam=\"[2001:db8::]/64\",gm/sprr=[4000:4010],ds/dscp=2E,tman/sdr=10000,ipdc/realm=\"core\"},\
     L{\nv=0\nc=IN IP4 $\nm=audio $ RTP/AVP 8\nv=0\nm=image $ udptl t38\n},R{}},ST=2{O{MO=LB}}},\
     E=4{hangterm/thb{timerx=60},adid/ipstop{ST=1,dt=30,dir=BOTH},g/cause},\
     SG{ipnapt/latch{napt=LATCH}}},W-S=ip/*{AT{SA}}},C=7{TP{ip/1,ip/2,IS,ST=2,ip/2,ip/3,OW,ST=1},MV=ip/3}}",
    "!/1 <mg.example>:2945\nT=2{C=-{SC=ROOT{SV{MT=RS,RE=\"901 Cold Boot\",DL=5,AD=2946,V=2,\
     PF=threegIx/2,20261221T06000000}}}}",
    "!/2 [2001:db8::1]\nP=2{IA,C=-{SC=ROOT{SV{MG=[192.0.2.9]:2944,V=2}}}}PN=3{}K{1,4-9}",
    "!/2 gateway7\nP=3{C=7{S=ip/1{SA{nt/os=18446744073709551615,rtp/pl=0.25,rtp/ps=3,gm/dp=0}},\
     MF=ip/2{ER=449{\"no such realm\"}}},C=8{ER=411{}}}P=4{ER=403{\"cut short\"}}",
    "!/2 MTP{050801}\nT=5{C=-{N=ROOT{OE=9{20261221T06000000:ipra/arc{nar=[\"a\",\"b\"]},\
     chp/mgcon{reduction=50},g/sc{SigID=cg/rt,Meth=TO},g/cause{Generalcause=FT}}}}}",
    "!/2 [192.0.2.1]\nT=6{C=7{MF=ip/5{M{O{BCP/BNCChar=IP/RTP,BT/TunOpt=2,threegup/mode=Supp,\
     threegup/upversions=[1,2]}},E=1{BT/TIND,GB/BNCChange{Type=Est}},\
     SG{BT/BIT{BIT=2020763D300D0A613D69706263703A3120526571756573740D0A},GB/EstBNC}}}}",
    "!/2 [192.0.2.1]\nP=7{C=-{AV=ROOT{M{TS{SI=IV,BF=OFF,root/maxNumberOfContexts=9}},PG{g-1,gm-2}}},\
     C=7{AV=C{ip/1,ip/2}},C=8{AC=C{ER=431{}}},C=9{AV=ip/1{MX,M}}}",
    "!/2 [192.0.2.1]\nT=8{C=1{A=bin/0102{MD[V34,SN]{nt/jit>4},MX=H223{bin/01,bin/02},\
     EB{dd/d1{ST=2}},DM=x0001{T:1,S:2,L:3,Z:4,(0|[1-7]xxx)},\
     E=2{dd/ce{DM={xx},EM{SG{cg/dt},E=3{al/on{KA}}}}},\
     SG{SL=1{dg/d1{SY=BR},cg/rt{SY=TO,DR=20,NC={TO,IBE},KA}}}}}}",
    "!/3 [192.0.2.1]\nT=9{C=*{IEPS=ON,CT{nt/jit={1,2}},CA{TP,nt/jit,PR=1,ORLgc},\
     S=[ip/1,ip/2]{AT{E,M{ST=1{O{MO,gm/saf}}},SA{nt/dur}}}}}P=10/2/&{C=1{MF=ip/1}}SM=11/1",
    "AU=0x00000001:0x00000002:0x000102030405060708090A0B\n!/1 [192.0.2.1]\nER=400{\"unreadable\"}",
];
