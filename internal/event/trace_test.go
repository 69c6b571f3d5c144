package event

import (
	"net/http"
	"strings"
	"testing"
)

func TestOnlyAWellFormedContextIsKept(t *testing.T) {
	const ids = "-11112222333344445555666677778888-aaaabbbbccccdddd-"
	const parent = "00" + ids + "01"
	long := "a=" + strings.Repeat("x", 255) + ",b=" + strings.Repeat("x", 255)
	for name, c := range map[string]struct {
		parents, states []string
		want            Trace
	}{
		"none":                {},
		"both":                {[]string{parent}, []string{"a=1,b=2"}, Trace{parent, "a=1,b=2"}},
		"not sampled":         {[]string{"00" + ids + "00"}, nil, Trace{Parent: "00" + ids + "00"}},
		"state in two lines":  {[]string{parent}, []string{"a=1", "b=2"}, Trace{parent, "a=1,b=2"}},
		"later version":       {[]string{"01" + ids + "01-more"}, nil, Trace{Parent: parent}},
		"state alone":         {nil, []string{"a=1"}, Trace{}},
		"two parents":         {[]string{parent, parent}, nil, Trace{}},
		"upper case":          {[]string{strings.ToUpper(parent)}, []string{"a=1"}, Trace{}},
		"zero trace id":       {[]string{"00-" + strings.Repeat("0", 32) + "-aaaabbbbccccdddd-01"}, nil, Trace{}},
		"line break":          {[]string{parent + "\r\nX: y"}, nil, Trace{}},
		"line break in state": {[]string{parent}, []string{"a=1\r\nX: y"}, Trace{Parent: parent}},
		"state too long":      {[]string{parent}, []string{long}, Trace{Parent: parent}},
	} {
		if got := TraceFromHeader(http.Header{"Traceparent": c.parents, "Tracestate": c.states}); got != c.want {
			t.Errorf("%s: got %+v, want %+v", name, got, c.want)
		}
	}
}
