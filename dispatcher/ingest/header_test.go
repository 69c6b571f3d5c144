package ingest

import (
	"net/http"
	"strings"
	"testing"
)

func TestAPreferenceIsFoundOnlyAsTheNameOfAListElement(t *testing.T) {
	for lines, want := range map[string]bool{
		"reply": true, "Reply": true, "wait=5 ,\treply": true, ",reply ; a=b": true, `reply = ""`: true, "wait=5\nreply": true, `a="\"", reply`: true,
		"": false, "no-reply": false, "return=reply": false, "wait; reply": false, `a="b, reply"`: false, `a="\", reply, "`: false,
	} {
		if got := prefers(http.Header{"Prefer": strings.Split(lines, "\n")}, "reply"); got != want {
			t.Errorf("%q prefers a reply: %t, want %t", lines, got, want)
		}
	}
}
