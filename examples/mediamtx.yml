# MediaMTX with RTSP over TCP alone, on loopback. Anyone who reaches that port may publish and read.
rtspAddress: 127.0.0.1:8554
rtspTransports: [tcp]
rtmp: no
hls: no
webrtc: no
srt: no
paths:
  all_others:
