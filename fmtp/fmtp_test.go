package fmtp_test

import (
	"fmt"
	"maps"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/fmtp"
	"github.com/gst-haptics/gst-hmpg/mihs"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

const everything = "profile=simple-parametric;lvl=1;ver=2025-1;maxlod=0;avtypes=custom,vibration;" +
	"modalities=user-defined spatial,vibrotactile texture;bodypartmask=4294967295;maxfreq=300;minfreq=0;dvctypes=lra,vca;silencesupp=1"

// spellings maps lines as people write them to their normal form.
var spellings = map[string]string{
	everything:                  everything,
	strings.ToUpper(everything): everything,
	"a=fmtp:115 profile=main;lvl=1;ver=2025\r\n":     "profile=main;lvl=1;ver=2025",
	"115 ver = 2025 ; lvl = 1 ;":                     "lvl=1;ver=2025",
	"\ufeffa=fmtp:96\u00a0profile=\u201cMain\u201d":  "profile=main",
	`profile="Simple Parametric";lvl='2'`:            "profile=simple-parametric;lvl=2",
	`modalities="Wind , Vibrotactile  Texture,wind"`: "modalities=vibrotactile texture,wind",
	"bodypartmask=0xFF;maxfreq=010":                  "bodypartmask=255;maxfreq=10",
	"x-unknown=1;;lvl=1;lvl=1;flag":                  "lvl=1",
	"a=fmtp:96":                                      "",
	"":                                               "",
}

func parse(t testing.TB, line string) fmtp.Params {
	p, ignored, err := fmtp.Parse(line)
	require.NoError(t, err)
	require.Empty(t, ignored)
	return p
}

func TestSpellings(t *testing.T) {
	for line, want := range spellings {
		require.Equal(t, want, parse(t, line).String(), "%q", line)
	}
}

func TestFieldsAndDefaults(t *testing.T) {
	p := parse(t, everything)
	require.Equal(t, []any{"2025-1", fmtp.SimpleParametric, 1, uint32(0), uint32(1<<32 - 1), uint32(300), true, []string{"lra", "vca"}},
		[]any{p.Version, p.Profile, p.Level, *p.MaxLOD, *p.BodyPartMask, *p.MaxFrequency, *p.SilenceSuppression, p.DeviceTypes})
	require.Equal(t, everything, p.WithDefaults().String())
	require.Equal(t, "profile=main;lvl=2;ver=2025;silencesupp=0", fmtp.Params{}.WithDefaults().String())
}

func TestBadBindingValuesAreRefusedByName(t *testing.T) {
	for line, want := range map[string]string{
		"lvl=3": `lvl="3"`, "lvl=0": `lvl="0"`, "lvl": `lvl=""`, "profile=high": `profile="high"`, "ver=25": `ver="25"`,
		"lvl=1;lvl=2": "lvl is stated twice", "lvl=1\na=x": "not one line", "l\x00v\x00l\x00": "UTF-8",
	} {
		_, _, err := fmtp.Parse(line)
		require.ErrorContains(t, err, want)
	}
}

func TestOtherBadValuesAreIgnored(t *testing.T) {
	p, ignored, err := fmtp.Parse("maxfreq=-1;bodypartmask=4294967296;modalities=smell,wind;silencesupp=2;lvl=1")
	require.NoError(t, err)
	require.Equal(t, "lvl=1;modalities=wind", p.String())
	require.Len(t, ignored, 4)
}

func TestParametersOfTheCorpus(t *testing.T) {
	kit.EachStream(t, func(t *testing.T, f kit.File) {
		p, err := fmtp.FromUnit(kit.Split(f.Bytes)[0])
		require.NoError(t, err)
		require.Equal(t, f.Expected(t).Params(), maps.Collect(p.All()))
	})
}

func TestParametersOfAvatarsAndDevices(t *testing.T) {
	p, err := fmtp.FromUnit(kit.Split(kit.Load(t, "multi-perception-avatars-devices").Bytes)[0])
	require.NoError(t, err)
	require.Equal(t, "profile=main;lvl=2;ver=2023;maxlod=2;avtypes=custom,temperature,vibration;"+
		"modalities=pressure,temperature,vibrotactile;bodypartmask=2147483709;maxfreq=1000;minfreq=20;dvctypes=lra,unknown,vca", p.String())
}

func TestTextCannotAddAParameterOrALine(t *testing.T) {
	p := fmtp.FromMetadata(mihs.Metadata{
		Version: "2025\r\na=evil", Profile: "main;lvl=1", Level: 9, Perceptions: []mihs.Perception{{Modality: 200}},
	})
	require.Equal(t, "modalities=other", p.String())
	byHand := fmtp.Params{Version: "2025;x=1", Profile: "main\r\na=evil", Modalities: []string{"wind", "x;lvl=1"}}
	require.Equal(t, "m=haptics 5004 RTP/AVP 96\r\na=rtpmap:96 hmpg/8000\r\na=fmtp:96 modalities=wind\r\n",
		fmtp.Media{Port: 5004, PayloadType: 96, ClockRate: 8000, Params: byHand}.String())
}

func requireRefusal(t *testing.T, want fmtp.Refusal, err error) {
	t.Helper()
	var refusal *fmtp.Refusal
	require.ErrorAs(t, err, &refusal)
	require.Equal(t, want, *refusal)
	require.ErrorContains(t, err, want.Parameter+"="+want.Needed)
	require.ErrorContains(t, err, want.Parameter+"="+want.Supported)
}

func TestAnswer(t *testing.T) {
	session := fmtp.Session{Local: parse(t, "maxfreq=250;silencesupp=1")}
	answer, err := session.Answer(parse(t, "profile=simple-parametric;maxfreq=1000;dvctypes=lra"))
	require.NoError(t, err)
	require.Equal(t, "profile=simple-parametric;lvl=2;ver=2025;maxfreq=250;silencesupp=1", answer.String())

	_, err = session.Answer(parse(t, "profile=simple-parametric;lvl=2;ver=2025;maxfreq=1"))
	require.NoError(t, err, "stating what was inferred is no change")
	_, err = session.Answer(parse(t, ""))
	requireRefusal(t, fmtp.Refusal{Parameter: "profile", Needed: "main", Supported: "simple-parametric"}, err)
}

func TestTheDraftYearAgreesWithTheFirstEdition(t *testing.T) {
	for _, pair := range [][2]string{{"ver=2023", "ver=2025"}, {"ver=2025", "ver=2023"}, {"", "ver=2023"}, {"ver=2023", ""}} {
		local, remote := parse(t, pair[0]), parse(t, pair[1])
		require.NoError(t, local.Accept(remote), pair)
		_, err := (&fmtp.Session{Local: local}).Answer(remote)
		require.NoError(t, err, pair)
	}
}

func TestRefusals(t *testing.T) {
	for _, c := range []struct {
		local, remote string
		want          fmtp.Refusal
		binding       bool
	}{
		{"lvl=1", "", fmtp.Refusal{"lvl", "2", "1"}, true},
		{"profile=simple-parametric", "", fmtp.Refusal{"profile", "main", "simple-parametric"}, true},
		{"", "ver=2027", fmtp.Refusal{"ver", "2027", "2025"}, true},
		{"maxlod=1", "maxlod=2", fmtp.Refusal{"maxlod", "2", "1"}, false},
		{"maxfreq=300", "maxfreq=301", fmtp.Refusal{"maxfreq", "301", "300"}, false},
		{"minfreq=50", "minfreq=49", fmtp.Refusal{"minfreq", "49", "50"}, false},
		{"bodypartmask=6", "bodypartmask=3", fmtp.Refusal{"bodypartmask", "3", "6"}, false},
		{"modalities=wind", "modalities=wind,force", fmtp.Refusal{"modalities", "force,wind", "wind"}, false},
		{"avtypes=custom", "avtypes=pressure", fmtp.Refusal{"avtypes", "pressure", "custom"}, false},
		{"dvctypes=lra", "dvctypes=erm", fmtp.Refusal{"dvctypes", "erm", "lra"}, false},
		{"silencesupp=0", "silencesupp=1", fmtp.Refusal{"silencesupp", "1", "0"}, false},
	} {
		local, remote := parse(t, c.local), parse(t, c.remote)
		requireRefusal(t, c.want, local.Accept(remote))
		require.NoError(t, local.Accept(local))
		if _, err := (&fmtp.Session{Local: local}).Answer(remote); c.binding {
			requireRefusal(t, c.want, err)
		} else {
			require.NoError(t, err, "a preference never fails an offer")
			require.NoError(t, fmtp.Params{}.Accept(remote), "what a receiver leaves out is no limit")
		}
	}
}

func FuzzParse(f *testing.F) {
	for line := range spellings {
		f.Add(line)
	}
	f.Fuzz(func(t *testing.T, line string) {
		p, _, err := fmtp.Parse(line)
		if err != nil {
			require.Zero(t, p)
			return
		}
		require.Regexp(t, `^([a-z]+=[a-z0-9, -]+(;|$))*$`, p.String())
		require.Equal(t, p, parse(t, p.String()))
		require.NoError(t, p.Accept(p))
		answer, err := (&fmtp.Session{Local: p}).Answer(p)
		require.NoError(t, err)
		require.Equal(t, p.WithDefaults(), answer.WithDefaults())
	})
}

func ExampleSession_Answer() {
	session := fmtp.Session{Local: fmtp.Params{Level: 1, DeviceTypes: []string{"lra"}}}
	offer, _, _ := fmtp.Parse("a=fmtp:115 profile=main;lvl=1;ver=2025")
	fmt.Println(session.Answer(offer))
	// Output: profile=main;lvl=1;ver=2025;dvctypes=lra <nil>
}
