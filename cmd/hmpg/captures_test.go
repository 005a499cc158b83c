package main

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/internal/vectors"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

func udp(port int64, data []byte) []byte {
	return kit.Join(kit.Bits(16, 40_000, 16, port, 16, int64(8+len(data)), 16, 0), data)
}

func ip4(segment []byte) []byte {
	return kit.Join(kit.Bits(16, 0x4500, 16, int64(20+len(segment)), 32, 0, 16, 0x4011, 16, 0), kit.Hex("7f000001 7f000001"), segment)
}

func ip6(segment []byte) []byte {
	loopback := append(make([]byte, 15), 1)
	return kit.Join(kit.Bits(32, 6<<28, 16, int64(len(segment)), 16, 0x1140), loopback, loopback, segment)
}

func pcap(link int64, frames [][]byte) []byte {
	file := kit.Join(kit.Hex("a1b2c3d4 0002 0004 00000000 00000000 0000ffff"), kit.Bits(32, link))
	for _, frame := range frames {
		file = kit.Join(file, kit.Bits(32, 1, 32, 0, 32, int64(len(frame)), 32, int64(len(frame))), frame)
	}
	return file
}

func pcapng(link int64, frames [][]byte) []byte {
	block := func(kind int64, body ...[]byte) []byte {
		content := kit.Join(body...)
		content = append(content, make([]byte, -len(content)&3)...)
		return kit.Join(kit.Bits(32, kind, 32, int64(12+len(content))), content, kit.Bits(32, int64(12+len(content))))
	}
	file := kit.Join(block(0x0a0d0d0a, kit.Hex("1a2b3c4d 0001 0000 ffffffffffffffff")), block(1, kit.Bits(16, link, 16, 0, 32, 0)))
	for _, frame := range frames {
		file = kit.Join(file, block(6, kit.Bits(32, 0, 32, 0, 32, 0, 32, int64(len(frame)), 32, int64(len(frame))), frame))
	}
	return file
}

var tapUnits = [][]byte{kit.Playable(1, kit.Transient), kit.Tap(50, 0), kit.Tap(50, 0), kit.Tap(50, 0)}

// traffic has the taps among other UDP. The third of their packets overtakes the second, and the last comes twice.
func traffic(port int64, ssrc uint32) (segments [][]byte) {
	for _, i := range []int{0, 2, 1, 3, 3} {
		packet := kit.RTP(ssrc, uint16(65534+i), uint32(400*max(i-1, 0)), kit.Single(tapUnits[i]))
		opus := kit.RTP(77, uint16(i), 0, kit.Hex("fc ff fe 01 02 03 04 05 06 07 08 09"))
		report := kit.Hex("80 c9 0001 00000009 81 ca 0001 00000009")
		segments = append(segments, udp(port, opus), udp(port, report), udp(port, packet))
	}
	return segments
}

func framed(header string, wrap func([]byte) []byte, segments ...[]byte) (frames [][]byte) {
	for _, segment := range segments {
		frames = append(frames, kit.Join(kit.Hex(header), wrap(segment)))
	}
	return frames
}

func TestEachKindOfCaptureGivesTheStreamsSamples(t *testing.T) {
	want := must(t, kit.Join(tapUnits...), "decode")
	const addresses, cooked = "000000000000 000000000000", "0000 0304 0006 0000000000000000"
	for _, link := range []struct {
		kind   int64
		header string
		wrap   func([]byte) []byte
	}{
		{1, addresses + "0800", ip4}, {1, addresses + "8100 0005 86dd", ip6}, {113, cooked + "0800", ip4},
		{276, "86dd 0000 00000001 0304 00 06 0000000000000000", ip6}, {0, "02000000", ip4}, {0, "1e000000", ip6},
		{101, "", ip4}, {229, "", ip6},
	} {
		for _, file := range []func(int64, [][]byte) []byte{pcap, pcapng} {
			capture := file(link.kind, framed(link.header, link.wrap, traffic(5004, 1)...))
			out, errs, _ := hmpg(capture, "decode", "-", "-o", "-")
			require.Empty(t, errs, link.kind)
			require.Equal(t, string(want), out, link.kind)
		}
	}
}

func TestFlagsChooseAmongSeveralStreams(t *testing.T) {
	path := kit.Write(t, pcap(101, framed("", ip4, append(traffic(5004, 1), traffic(6000, 0xab)[:9]...)...)))
	_, errs, code := hmpg(nil, "info", path)
	require.Equal(t, 1, code)
	require.Contains(t, errs, "2 haptic streams (SSRC 0x00000001 to 127.0.0.1:5004, SSRC 0x000000ab to 127.0.0.1:6000)")
	description := kit.Write(t, []byte(mustRun(t, "sdp", kit.Write(t, tapUnits...), "--port", "6000")))
	for _, flag := range []string{"--rtp-port=6000", "--ssrc=0xab", "--ssrc=171"} {
		require.Contains(t, mustRun(t, "info", path, "--json", flag), `"duration_seconds": 0.1,`)
	}
	require.Contains(t, mustRun(t, "info", path, "--json", "--sdp", description), `"duration_seconds": 0.1,`)
	_, errs, _ = hmpg(nil, "info", path, "--rtp-port=7")
	require.Contains(t, errs, "no haptic RTP stream to port 7")
	_, errs, _ = hmpg(nil, "encode", path, "--ssrc=1", "-o", path)
	require.Contains(t, errs, "would replace this input")
}

func TestADamagedCaptureIsReadUpToTheDamage(t *testing.T) {
	frames := framed("", ip4, traffic(5004, 1)...)
	whole := pcapng(101, frames)
	huge := kit.Join(whole, kit.Hex("00000006 00000024 00000000 00000000 00000000 fffffff0 fffffff0 00000000 00000024"))
	for _, capture := range [][]byte{whole[:len(whole)-9], kit.Join(pcap(101, frames), []byte{1, 2}), huge} {
		out, errs, code := hmpg(capture, "decode", "-", "-o", "-")
		require.Zero(t, code, errs)
		require.Regexp(t, "cut short or damaged at packet 1[56]", errs)
		require.Equal(t, string(must(t, kit.Join(tapUnits...), "decode")), out)
	}
}

func TestCheckCountsPacketsAsWiresharkDoesAndFailsOnlyForAMust(t *testing.T) {
	segments := traffic(5004, 1)
	out, _, code := hmpg(pcap(101, framed("", ip4, segments...)), "check", "-")
	require.Zero(t, code)
	require.Contains(t, out, "5 packets, 0 lost, 1 copies, 1 overtaken")

	segments[5][8+12] |= 0x80
	out, _, code = hmpg(pcap(101, framed("", ip4, segments...)), "check", "-")
	require.Equal(t, 1, code)
	require.Contains(t, out, "packet 6: MUST, section 5.2: breaks the rule that D says")
	out, _, _ = hmpg(pcap(101, framed("", ip4, segments...)), "check", "-", "--json")
	require.True(t, json.Valid([]byte(out)))
	require.Contains(t, out, `"passed":false`)
	require.Contains(t, out, `{"section":"5.2","level":"MUST","rule":"D says whether the unit is dependent","packet":6,`)
}

// capturing returns a capture of payloads to port 5004, 50 ms apart, with the sequence number that each is given.
func capturing(sequence func(i int) int, payloads ...[]byte) []byte {
	var segments [][]byte
	for i, payload := range payloads {
		segments = append(segments, udp(5004, kit.RTP(1, uint16(sequence(i)), uint32(400*max(i-1, 0)), payload)))
	}
	return pcap(101, framed("", ip4, segments...))
}

func TestASenderThatStartsAgainOrNeverCountsLosesNothing(t *testing.T) {
	var payloads [][]byte
	for _, unit := range tapUnits {
		payloads = append(payloads, kit.Single(unit))
	}
	for _, jump := range []int{-1, -200, -2500, 20_000} {
		capture := capturing(func(i int) int { return 30_000 + i + i/2*jump }, payloads...)
		out, errs, _ := hmpg(capture, "decode", "-", "-o", "-")
		require.Equal(t, string(must(t, kit.Join(tapUnits...), "decode")), out, jump)
		require.Regexp(t, "^[^\n]*start again\n$", errs)
		report, _, _ := hmpg(capture, "check", "-")
		require.Equal(t, jump == -1, strings.Contains(report, "sequence number of its own"), report)
	}
}

func TestAStreamOfOnlySmallFragmentsIsFoundAndWhatIsNotJudgedIsSaid(t *testing.T) {
	capture := capturing(func(i int) int { return i }, kit.Fragments(tapUnits[0], 14)[:2]...)
	out, errs, _ := hmpg(capture, "check", "-", "--json")
	require.Contains(t, out, `"notes":["no initialization unit has come`, errs)
}

func TestAStreamIsJudgedByItsOwnPayloadTypeOfAnSDP(t *testing.T) {
	description := kit.Write(t, []byte("v=0\no=- 1 1 IN IP4 ::1\ns=-\nt=0 0\nm=haptics 5004 RTP/AVP 97 96\n"+
		"a=rtpmap:97 hmpg/1000\na=fmtp:97 ver=2031\na=rtpmap:96 hmpg/8000\n"))
	out, _, code := hmpg(pcap(101, framed("", ip4, traffic(5004, 1)...)), "check", "-", "--ssrc=1", "--sdp", description)
	require.Zero(t, code, out)
}

func TestARecordingThatIsCutAtItsStartIsStillOne(t *testing.T) {
	recording := kit.Read(t, kit.Root("testdata", "legacy", "klv-version-1.ts"))
	require.Equal(t, must(t, recording, "decode"), must(t, append(recording[100:188:188], recording...), "decode"))
	_, errs, _ := hmpg(recording, "info", "-", "--pid=99")
	require.Contains(t, errs, "no haptics with PID 99")
}

func TestCheckJudgesALiveSender(t *testing.T) {
	t.Parallel()
	address := loopback(t)
	listener := startVerb(t, "check", "--listen", address).says("listening")
	mustRun(t, "vectors", address, "--only", "start-and-end,lost-unit")
	require.Equal(t, 1, listener.interrupt())
	require.Regexp(t, `(?s)4 packets, 1 lost.*no rule is broken.*packet 7: MUST, section 5.3.2`, listener.stdout.String())
}

func TestTheVectorsAreTheSameEachTimeAndSayWhatTheyHold(t *testing.T) {
	one, other := t.TempDir(), filepath.Join(t.TempDir(), "new")
	mustRun(t, "vectors", one)
	mustRun(t, "vectors", other)
	files, err := os.ReadDir(one)
	require.NoError(t, err)
	require.Len(t, files, 1+4*31)
	for _, f := range files {
		require.Equal(t, kit.Read(t, filepath.Join(one, f.Name())), kit.Read(t, filepath.Join(other, f.Name())))
	}
	for _, v := range vectors.All() {
		name := filepath.Join(one, v.Name)
		require.Contains(t, string(kit.Read(t, filepath.Join(one, "index.tsv"))), "\n"+v.Name+"\t")
		require.Equal(t, string(kit.Read(t, name+".wav")), mustRun(t, "decode", name+".pcap", "--sdp", name+".sdp", "-o", "-"))
		out, _, code := hmpg(nil, "check", name+".pcap", "--sdp", name+".sdp")
		require.Equal(t, []bool{v.Faulty, v.Faulty}, []bool{code == 1, strings.Contains(out, "breaks")}, out)
	}

	// These are four periods of 125 Hz for each unit, from 0.25 up, and the second is lost.
	samples := kit.ReadWAV(kit.Read(t, filepath.Join(one, "lost-unit.wav"))).Samples
	require.Len(t, samples, 4*256)
	for n, sample := range samples {
		amplitude := []float64{0.25, 0, 0.35, 0.4}[n/256]
		require.InDelta(t, amplitude*math.Sin(2*math.Pi*125*float64(n)/8000), float64(sample)/32768, 0.005, n)
	}
}

func TestAnOfferIsAnsweredOrRefusedWithItsCause(t *testing.T) {
	const head = "v=0\r\no=- 1 1 IN IP4 192.0.2.1\r\ns=-\r\nc=IN IP4 192.0.2.1\r\nt=0 0\r\n"
	offer := func(parameters string) []byte {
		return []byte(head + "m=audio 4000 RTP/AVP 0\r\na=mid:a\r\nm=haptics 4002 RTP/AVPF 114 115\r\na=sendonly\r\na=mid:h\r\n" +
			"a=rtpmap:114 hmpg/8000\r\na=fmtp:114 ver=2031\r\na=rtpmap:115 HMPG/16000\r\na=fmtp:115 " + parameters + "\r\n")
	}
	out, errs, _ := hmpg(offer("profile=simple-parametric;lvl=1;maxfreq=300"), "sdp", "--answer", "-", "--port", "6004")
	require.Empty(t, errs)
	_, media, _ := strings.Cut(out, "t=0 0\r\n")
	require.Equal(t, "m=audio 0 RTP/AVP 0\r\na=mid:a\r\nm=haptics 6004 RTP/AVPF 115\r\na=rtpmap:115 hmpg/16000\r\n"+
		"a=fmtp:115 profile=simple-parametric;lvl=1;ver=2025\r\na=recvonly\r\na=mid:h\r\n", media)

	group := strings.Replace(string(offer("lvl=1")), "c=IN IP4 192.0.2.1", "c=IN IP4 233.252.0.1/8", 1)
	out, _, _ = hmpg([]byte(group), "sdp", "--answer", "-")
	require.Regexp(t, `(?s)m=haptics 4002 RTP/AVPF 115\r\nc=IN IP4 233.252.0.1/8\r\n.*a=sendonly`, out)

	needsMain := kit.Write(t, kit.Init(0, 1000, kit.Experience("2025", "Main", 1)))
	onlySimple := strings.Replace(string(offer("profile=simple-parametric")), "114 115", "115", 1)
	for _, c := range [][]string{{"2031", string(offer("lvl=9"))}, {"no stream", head}, {"profile", onlySimple, needsMain}} {
		out, errs, code := hmpg([]byte(c[1]), append([]string{"sdp", "--answer", "-"}, c[2:]...)...)
		require.Equal(t, "1", fmt.Sprint(code, out))
		require.Regexp(t, "must be refused: .*"+c[0], errs)
	}
}

func FuzzCaptures(f *testing.F) {
	frames := framed("", ip4, traffic(5004, 1)...)
	f.Add(pcap(101, frames))
	f.Add(pcapng(101, frames))
	f.Add([]byte(strings.Repeat("G@\x00\x10\x00\x00\xb0\x0d"+strings.Repeat("\x01", 180), 4)))
	f.Add([]byte("v=0\no=- 1 1 IN IP4 ::1\ns=-\nt=0 0\nm=haptics 2 RTP/AVP 9\na=rtpmap:9 hmpg/1\na=fmtp:9 lvl=1\n"))
	f.Fuzz(func(t *testing.T, file []byte) {
		for _, args := range [][]string{{"check", "-"}, {"sdp", "-"}, {"sdp", "--answer", "-"}} {
			_, errs, code := hmpg(file, args...)
			require.True(t, code == 0 || errs != "")
		}
	})
}
