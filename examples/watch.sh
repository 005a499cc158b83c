#!/bin/sh
# Plays a video, its sound and its haptics from RTP, in step. docs/recipes.md has the sender.
# SCREEN, SPEAKER and ACTUATOR replace the sinks, and arguments go to gst-launch-1.0.
set -euf
port=${PORT:-5004}

session() {
	echo "udpsrc address=${ADDRESS:-127.0.0.1} port=$((port + 2 * $1)) caps=application/x-rtp,$2 ! rtp.recv_rtp_sink_$1"
	echo "udpsrc address=${ADDRESS:-127.0.0.1} port=$((port + 2 * $1 + 1)) ! rtp.recv_rtcp_sink_$1"
}

# With async=false, the actuator does not hold up the rest while it waits for its first effect.
# shellcheck disable=SC2046,SC2086
exec gst-launch-1.0 "$@" rtpbin name=rtp latency=100 \
	$(session 0 media=haptics,encoding-name=HMPG,clock-rate=8000) \
	$(session 1 media=audio,encoding-name=OPUS,clock-rate=48000) \
	$(session 2 media=video,encoding-name=VP8,clock-rate=90000) \
	rtp. ! rtphmpgdepay ! hmpgdec ! ${ACTUATOR:-rumblesink} async=false \
	rtp. ! rtpopusdepay ! opusdec ! audioconvert ! audioresample ! ${SPEAKER:-autoaudiosink} \
	rtp. ! rtpvp8depay ! vp8dec ! videoconvert ! ${SCREEN:-autovideosink}
