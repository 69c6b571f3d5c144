package event

import (
	"encoding/json"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"outhook.dev/outhook/api/v1alpha1"
)

func nested(levels int, core string) string {
	return strings.Repeat("[", levels) + core + strings.Repeat("]", levels)
}

func FuzzOnlyWhatIsTooDeepIsCut(f *testing.F) {
	for _, seed := range []string{`1`, `"[\"[\\"`, `{"a]":[{},"}"]}`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, value string) {
		if !json.Valid([]byte(value)) || len(value) > 200 {
			return
		}
		for in, want := range map[string]string{
			nested(100, value):                   nested(100, value),
			nested(10_001, value) + "\n" + value: nested(cutDepth, "") + "\n" + value,
		} {
			got, err := io.ReadAll(&cutter{ReadCloser: io.NopCloser(iotest.OneByteReader(strings.NewReader(in)))})
			if err != nil || string(got) != want || tooDeep(got) != (in != want) {
				t.Errorf("%d bytes were cut to %d (%v), want %d", len(in), len(got), err, len(want))
			}
		}
	})
}

func TestTooDeepBeginsJustOverTheLimit(t *testing.T) {
	if tooDeep([]byte(nested(v1alpha1.MaxDataDepth, `"[[["`))) || !tooDeep([]byte(nested(v1alpha1.MaxDataDepth, "{}"))) {
		t.Errorf("the limit is not %d", v1alpha1.MaxDataDepth)
	}
}
