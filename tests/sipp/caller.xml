<?xml version="1.0" encoding="UTF-8"?>
<scenario name="caller">
  <send retrans="4000"><![CDATA[
    INVITE sip:callee@ims.example SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    From: <sip:caller@peer.example>;tag=caller[call_number]
    To: <sip:callee@ims.example>
    Call-ID: [call_id]
    CSeq: 1 INVITE
    Max-Forwards: 70
    Contact: <sip:caller@[local_ip]:[local_port]>
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=caller 1 1 IN IP[media_ip_type] [media_ip]
    s=-
    c=IN IP[media_ip_type] [media_ip]
    t=0 0
    m=audio [media_port] RTP/AVP 8 101
    a=rtpmap:101 telephone-event/8000
    a=sendrecv
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="200" rrs="true"/>
  <send><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    [routes]
    From: <sip:caller@peer.example>;tag=caller[call_number]
    To: <sip:callee@ims.example>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 1 ACK
    Max-Forwards: 70
    Content-Length: 0

  ]]></send>
  <nop><action><exec play_pcap_audio="/usr/share/sip-tester/g711a.pcap"/></action></nop>

  <!-- The callee sends a re-INVITE while that plays. Afterwards it refuses one for fax. -->
  <recv request="INVITE"/>
  <send retrans="4000"><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:caller@[local_ip]:[local_port]>
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=caller 1 1 IN IP[media_ip_type] [media_ip]
    s=-
    c=IN IP[media_ip_type] [media_ip]
    t=0 0
    m=audio [media_port] RTP/AVP 8 101
    a=rtpmap:101 telephone-event/8000
    a=sendrecv
  ]]></send>
  <recv request="ACK"/>
  <pause milliseconds="7500"/>
  <send retrans="4000"><![CDATA[
    INVITE [next_url] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    [routes]
    From: <sip:caller@peer.example>;tag=caller[call_number]
    To: <sip:callee@ims.example>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 2 INVITE
    Max-Forwards: 70
    Contact: <sip:caller@[local_ip]:[local_port]>
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=caller 1 2 IN IP[media_ip_type] [media_ip]
    s=-
    c=IN IP[media_ip_type] [media_ip]
    t=0 0
    m=image [media_port+2] udptl t38
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="488"/>
  <send><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch-3]
    [routes]
    From: <sip:caller@peer.example>;tag=caller[call_number]
    To: <sip:callee@ims.example>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 2 ACK
    Max-Forwards: 70
    Content-Length: 0

  ]]></send>

  <!-- Hold, during which the caller sends a digit. -->
  <send retrans="4000"><![CDATA[
    INVITE [next_url] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    [routes]
    From: <sip:caller@peer.example>;tag=caller[call_number]
    To: <sip:callee@ims.example>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 3 INVITE
    Max-Forwards: 70
    Contact: <sip:caller@[local_ip]:[local_port]>
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=caller 1 3 IN IP[media_ip_type] [media_ip]
    s=-
    c=IN IP[media_ip_type] [media_ip]
    t=0 0
    m=audio [media_port] RTP/AVP 8 101
    a=rtpmap:101 telephone-event/8000
    a=sendonly
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="200"/>
  <send><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    [routes]
    From: <sip:caller@peer.example>;tag=caller[call_number]
    To: <sip:callee@ims.example>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 3 ACK
    Max-Forwards: 70
    Content-Length: 0

  ]]></send>
  <nop><action><exec play_pcap_audio="/usr/share/sip-tester/dtmf_2833_1.pcap"/></action></nop>
  <pause milliseconds="1000"/>

  <!-- Resume. -->
  <send retrans="4000"><![CDATA[
    INVITE [next_url] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    [routes]
    From: <sip:caller@peer.example>;tag=caller[call_number]
    To: <sip:callee@ims.example>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 4 INVITE
    Max-Forwards: 70
    Contact: <sip:caller@[local_ip]:[local_port]>
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=caller 1 4 IN IP[media_ip_type] [media_ip]
    s=-
    c=IN IP[media_ip_type] [media_ip]
    t=0 0
    m=audio [media_port] RTP/AVP 8 101
    a=rtpmap:101 telephone-event/8000
    a=sendrecv
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="200"/>
  <send><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    [routes]
    From: <sip:caller@peer.example>;tag=caller[call_number]
    To: <sip:callee@ims.example>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 4 ACK
    Max-Forwards: 70
    Content-Length: 0

  ]]></send>
  <nop><action><exec play_pcap_audio="/usr/share/sip-tester/g711a.pcap"/></action></nop>
  <pause milliseconds="7500"/>
  <send retrans="4000"><![CDATA[
    BYE [next_url] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    [routes]
    From: <sip:caller@peer.example>;tag=caller[call_number]
    To: <sip:callee@ims.example>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 5 BYE
    Max-Forwards: 70
    Content-Length: 0

  ]]></send>
  <recv response="200"/>
</scenario>
