package event

import (
	"strings"
	"testing"
)

func TestACloudEventsURIsAndMediaTypeAreWellFormed(t *testing.T) {
	for name, test := range map[string]struct {
		event Event
		want  string
	}{
		"a space in the source":      {Event{Source: "/my shop/Köln?q=a b"}, `"source":"/my%20shop/K%C3%B6ln?q=a%20b"}`},
		"an escape in the source":    {Event{Source: "urn:a%2Fb:100%"}, `"source":"urn:a%2Fb:100%25"}`},
		"a space in the schema":      {Event{Attributes: []byte(`{"dataschema":"https://example.com/a b"}`)}, `"dataschema":"https://example.com/a%20b"}`},
		"a type without data":        {Event{ContentType: "application/json"}, `"source":"/","datacontenttype":"application/json"}`},
		"null data":                  {Event{Data: []byte("null")}, `"datacontenttype":"application/json","data":null}`},
		"a malformed parameter":      {Event{ContentType: "text/csv; header", Data: []byte("a")}, `"datacontenttype":"text/csv","data":"a"}`},
		"a malformed type":           {Event{ContentType: "text/c s v", Data: []byte("a")}, `"datacontenttype":"application/octet-stream","data":"a"}`},
		"a malformed type with JSON": {Event{ContentType: "a/b c+json", Data: []byte("[]")}, `"datacontenttype":"application/json","data":[]}`},
	} {
		if got := string(test.event.CloudEvent("/")); !strings.HasSuffix(got, test.want) {
			t.Errorf("%s: got %s, want it to end in %s", name, got, test.want)
		}
	}
}
