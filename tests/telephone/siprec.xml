<?xml version="1.0" encoding="UTF-8" ?>
<!-- A recording session for SIPp, which plays the order. It can play only one stream, so it then writes the other's
     port to a file, for the test to play the readback to. The BYE waits for an INFO from the test. -->
<scenario name="A wrong readback">
  <send retrans="500"><![CDATA[
    INVITE sip:srs@[remote_ip]:[remote_port] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:src@[local_ip]>;tag=[call_number]
    To: <sip:srs@[remote_ip]>
    Call-ID: [call_id]
    CSeq: 1 INVITE
    Contact: <sip:src@[local_ip]:[local_port];transport=[transport]>;+sip.src
    Max-Forwards: 70
    Require: siprec
    Content-Type: multipart/mixed;boundary=part
    Content-Length: [len]

    --part
    Content-Type: application/sdp

    v=0
    o=- 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio [rtpstream_audio_port] RTP/AVP 8
    a=label:1
    a=sendonly
    m=audio 9 RTP/AVP 8
    a=label:2
    a=sendonly

    --part
    Content-Type: application/rs-metadata+xml
    Content-Disposition: recording-session

    <recording xmlns="urn:ietf:params:xml:ns:recording:1">
    <participant participant_id="a"><nameID aor="sip:7001@gsmr.invalid"><name>Marino Paolo</name></nameID></participant>
    <participant participant_id="b"><nameID aor="sip:20583601@gsmr.invalid"/></participant>
    </recording>
    --part--
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="200"><action>
    <ereg regexp="m=audio.*m=audio ([0-9]+)" search_in="body" check_it="true" assign_to="both,port"/>
    <ereg regexp="tag=.*" search_in="hdr" header="To:" check_it="true" assign_to="tag"/>
  </action></recv>
  <Reference variables="both"/>
  <send><![CDATA[
    ACK sip:srs@[remote_ip]:[remote_port] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:src@[local_ip]>;tag=[call_number]
    To: <sip:srs@[remote_ip]>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 1 ACK
    Content-Length: 0
  ]]></send>
  <nop><action><exec rtp_stream="order.alaw,1,8"/></action></nop>
  <pause milliseconds="ORDER_MILLISECONDS"/>
  <nop><action><exec command="echo [$port] > second-port"/></action></nop>
  <recv request="INFO"/>
  <send retrans="500"><![CDATA[
    BYE sip:srs@[remote_ip]:[remote_port] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:src@[local_ip]>;tag=[call_number]
    To: <sip:srs@[remote_ip]>;[$tag]
    Call-ID: [call_id]
    CSeq: 2 BYE
    Content-Length: 0
  ]]></send>
  <recv response="200"/>
</scenario>
