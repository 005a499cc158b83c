package capsmap_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/internal/base/capsmodel"
	"github.com/gst-haptics/gst-hmpg/internal/capsmap"
)

// caps reads "a=1 b=x|y c=1..5; …", where a value is an int if it has no quotes and looks like one.
func caps(kind, text string) (all capsmodel.Caps) {
	for alternative := range strings.SplitSeq(text, ";") {
		s := capsmodel.Structure{Name: kind}
		for _, field := range strings.Fields(alternative) {
			name, values, _ := strings.Cut(field, "=")
			f := capsmodel.Field{Name: name}
			if n, _ := fmt.Sscanf(values, "%d..%d", &f.Min, &f.Max); n < 2 {
				for value := range strings.SplitSeq(values, "|") {
					v := capsmodel.Text(strings.Trim(value, "'"))
					if strings.Trim(value, "-0123456789") == "" {
						v.Type = "int"
					}
					f.Values = append(f.Values, v)
				}
				f.Min = 0
			}
			s.Fields = append(s.Fields, f)
		}
		all = append(all, s)
	}
	return all
}

func stream(t *testing.T, text string) capsmap.Stream {
	s, ignored, err := capsmap.Read(caps(capsmap.HapticsName, text)[0])
	require.NoError(t, err)
	require.Empty(t, ignored)
	return s
}

func TestAgree(t *testing.T) {
	const usual = "media=haptics clock-rate=8000 encoding-name=HMPG "
	for name, tc := range map[string]struct{ before, stream, downstream, want, refusal string }{
		"nothing stated":            {want: usual},
		"the stream's parameters":   {stream: "lvl=1 profile=Main maxfreq=300", want: usual + "profile=main lvl='1' maxfreq='300'"},
		"the sampling rate":         {stream: "rate=16000", want: "media=haptics clock-rate=16000 encoding-name=HMPG"},
		"the nearest clock rate":    {downstream: "clock-rate=1000|9000|48000", want: "media=haptics clock-rate=9000 encoding-name=HMPG"},
		"another media type":        {downstream: "media=audio", want: "media=audio clock-rate=8000 encoding-name=HMPG"},
		"a receiver that does more": {stream: "lvl=1", downstream: "lvl=2", want: usual + "lvl=2"},
		"a receiver that does less": {stream: "lvl=2", downstream: "lvl=1", refusal: "lvl"},
		"the second alternative":    {stream: "lvl=2", downstream: "lvl=1; lvl=1..2", want: usual + "lvl=2"},
		"downstream's spelling":     {stream: "profile=main", downstream: "profile=MAIN", want: usual + "profile=MAIN"},
		"too simple a profile":      {stream: "profile=main", downstream: "profile=simple-parametric", refusal: "profile"},
		"a preference never fails":  {stream: "maxfreq=300", downstream: "maxfreq=200", want: usual + "maxfreq=200"},
		"a malformed limit":         {downstream: "lvl=high", refusal: "lvl"},
		"the clock rate stays":      {before: "rate=8000", stream: "rate=16000", want: usual},
		"the level stays":           {before: "lvl=2", stream: "lvl=1", want: usual + "lvl='2'"},
		"the level cannot rise":     {before: "lvl=1", stream: "lvl=2", refusal: "the session cannot"},
	} {
		var earlier *capsmap.Agreement
		if tc.before != "" {
			earlier, _ = capsmap.Agree(stream(t, tc.before), caps(capsmap.RTPName, ""), nil)
		}
		got, err := capsmap.Agree(stream(t, tc.stream), caps(capsmap.RTPName, tc.downstream), earlier)
		if tc.refusal != "" {
			require.ErrorContains(t, err, tc.refusal, name)
			continue
		}
		require.NoError(t, err, name)
		require.Equal(t, caps(capsmap.RTPName, tc.want).String(), got.Caps.String(), name)
	}
}

func TestCarry(t *testing.T) {
	for _, tc := range []struct {
		from, want string
		related    capsmap.Relation
	}{
		{"lvl='1' maxfreq='9'", "lvl=1", capsmap.Same},
		{"lvl=2", "lvl=2", capsmap.Same},
		{"lvl=2", "", capsmap.AtMost},
		{"lvl=1", "lvl=1", capsmap.AtMost},
		{"lvl=1", "", capsmap.AtLeast},
		{"profile=Main", "profile=main", capsmap.AtLeast},
		{"lvl=high; ver=2025", "; ver='2025'", capsmap.Same},
	} {
		got := capsmap.Carry(caps(capsmap.RTPName, tc.from), capsmap.HapticsName, tc.related)
		require.Equal(t, caps(capsmap.HapticsName, tc.want).String(), got.String(), tc.from)
	}
}

func TestOfferAndFitUseThePeersSpelling(t *testing.T) {
	of := func(text string) capsmodel.Caps { return caps(capsmap.HapticsName, text) }
	require.Equal(t, of("lvl=1; lvl='1'").String(), capsmap.Offer(of("lvl=1"), nil).String())
	require.Equal(t, of("LVL='1'").String(), capsmap.Offer(of("lvl=1"), of("LVL='1'|'2'")).String())

	fitted, err := capsmap.Fit(of("profile=main")[0], of("profile=simple-parametric; profile=Main"))
	require.NoError(t, err)
	require.Equal(t, of("profile=Main").String(), fitted.String())
	_, err = capsmap.Fit(of("lvl=2")[0], of("lvl=1"))
	require.ErrorContains(t, err, "lvl")
}

func TestReadSortsBadValues(t *testing.T) {
	s, ignored, err := capsmap.Read(caps(capsmap.RTPName, "maxfreq=high bodypartmask=-1")[0])
	require.NoError(t, err)
	require.Len(t, ignored, 1)
	require.Equal(t, "4294967295", s.Params.Get("bodypartmask"))
	_, _, err = capsmap.Read(caps(capsmap.RTPName, "lvl=9")[0])
	require.ErrorContains(t, err, "lvl")
}
