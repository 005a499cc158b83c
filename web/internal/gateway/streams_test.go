package gateway

import (
	"strings"
	"testing"

	"github.com/pion/rtp"
	"github.com/stretchr/testify/require"
)

const description = "v=0\no=- 0 0 IN IP4 127.0.0.1\ns=-\nc=IN IP4 127.0.0.2\nt=0 0\n" +
	"m=haptics 6000 RTP/AVP 96\na=rtpmap:96 HMPG/16000\na=fmtp:96 profile=main;lvl=1\n" +
	"m=audio 6002 RTP/AVP 0 97\nc=IN IP4 239.255.0.1/16\na=rtpmap:97 opus/48000/2\n" +
	"m=video 6004 RTP/AVP 99 98\na=rtpmap:99 AV1/90000\na=rtpmap:98 H264/90000\n" +
	"a=fmtp:98 packetization-mode=1; sprop-parameter-sets=Z0I=,aM4=; profile-level-id=42E01F"

func TestSessionDescriptionsAsPeopleSaveThem(t *testing.T) {
	want := Streams{
		Haptics: Stream{"127.0.0.2", 6000, ""}, Audio: Stream{"239.255.0.1", 6002, "97"}, Video: Stream{"127.0.0.2", 6004, "98"},
		ClockRate: 16000, VideoCodec: "h264", ParameterSets: [][]byte{{0x67, 0x42}, {0x68, 0xce}},
	}
	for _, saved := range []string{description, "\ufeffSDP:\n" + strings.ReplaceAll(description, "\n", " \r\n\r\n")} {
		streams, err := ReadSDP([]byte(saved))
		require.NoError(t, err)
		require.Equal(t, want, streams)
	}
}

func TestADescriptionIsRefusedForWhatCannotBePlayed(t *testing.T) {
	for _, c := range [][3]string{
		{"H264", "VP9", `the video stream is "av1/90000"`},
		{"RTP/AVP 0 97", "RTP/AVP 0", `the audio stream is "payload type 0"`},
		{"lvl=1", "ver=2031", "ver=2031 is needed"},
		{"profile=main", "profile=unknown", "profile"},
		{"lvl=1", "modalities=smell", "modalities"},
	} {
		_, err := ReadSDP([]byte(strings.Replace(description, c[0], c[1], 1)))
		require.ErrorContains(t, err, c[2])
	}
}

func FuzzReadSDP(f *testing.F) {
	f.Add(description)
	f.Fuzz(func(t *testing.T, text string) {
		if streams, err := ReadSDP([]byte(text)); err == nil {
			require.Positive(t, streams.ClockRate)
		}
	})
}

func forwarded(t *track, ssrc uint32, sequence uint16, timestamp uint32, payload ...byte) (numbers []uint16, first []byte) {
	packets := t.forward(&rtp.Packet{Header: rtp.Header{SSRC: ssrc, SequenceNumber: sequence, Timestamp: timestamp}, Payload: payload})
	for _, p := range packets {
		numbers = append(numbers, p.SequenceNumber)
	}
	return numbers, packets[0].Payload
}

func TestABrowserSeesOneRunOfNumbers(t *testing.T) {
	video := &track{codec: "vp8"}
	var got []uint16
	// The sender starts again under its SSRC, and then under another. One packet is overtaken.
	for _, p := range [][2]uint16{{1, 500}, {1, 502}, {1, 501}, {1, 40_000}, {1, 40_001}, {2, 40_001}} {
		numbers, _ := forwarded(video, uint32(p[0]), p[1], 0, 0, 0)
		got = append(got, numbers...)
	}
	require.Equal(t, []uint16{1, 3, 2, 4, 5, 6}, got)
}

func TestEachKeyFrameOfH264GetsTheParameterSets(t *testing.T) {
	video, sets := &track{codec: "h264"}, []byte{0x78, 0, 2, 0x67, 1, 0, 2, 0x68, 2}
	for i, c := range []struct {
		sequence  uint16
		timestamp uint32
		payload   []byte
		want      []uint16
	}{
		{1, 0, sets, []uint16{1}},
		{2, 0, []byte{0x65, 9}, []uint16{2}},
		{4, 200, []byte{0x7c, 0x85, 9}, []uint16{4, 5}},
		{3, 100, []byte{0x41, 9}, []uint16{3}},
		{5, 200, []byte{0x7c, 0x45, 9}, []uint16{6}},
		{6, 200, []byte{0x65, 9}, []uint16{7}},
		{7, 300, []byte{0x65, 9}, []uint16{8, 9}},
	} {
		numbers, first := forwarded(video, 1, c.sequence, c.timestamp, c.payload...)
		require.Equal(t, c.want, numbers, i)
		if len(numbers) == 2 {
			require.Equal(t, sets, first)
		}
	}
}

func FuzzH264(f *testing.F) {
	f.Add([]byte{0x78, 0, 2, 0x67, 1, 0, 2, 0x68, 2}, []byte{0x65, 9})
	f.Fuzz(func(t *testing.T, first, second []byte) {
		video := &track{codec: "h264"}
		before, _ := forwarded(video, 1, 1, 0, first...)
		after, _ := forwarded(video, 1, 2, 100, second...)
		require.Equal(t, before[len(before)-1]+1, after[0])
	})
}
