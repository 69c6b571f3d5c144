package ingest

import (
	"net/http"
	"reflect"
	"slices"
	"strings"
	"testing"

	"outhook.dev/outhook/internal/event"
)

// headerOf makes a header of lines such as "Ce-Id: 1". A later line replaces an earlier one.
func headerOf(lines ...string) http.Header {
	header := http.Header{}
	for _, line := range lines {
		name, value, _ := strings.Cut(line, ": ")
		header.Set(name, value)
	}
	return header
}

func decodeOne(header http.Header, body string) (*event.Event, error) {
	events, _, err := decode(header, []byte(body))
	if err != nil {
		return nil, err
	}
	return events[0], nil
}

func decodeBinary(body string, lines ...string) (*event.Event, error) {
	return decodeOne(headerOf(append([]string{"Ce-Specversion: 1.0", "Ce-Id: 1", "Ce-Source: /", "Ce-Type: a"}, lines...)...), body)
}

var requiredMembers = []string{`"specversion":"1.0"`, `"id":"1"`, `"source":"/"`, `"type":"a"`}

func decodeMembers(members ...string) (*event.Event, error) {
	return decodeOne(headerOf("Content-Type: Application/CloudEvents+JSON ; charset=UTF-8"), "{"+strings.Join(members, ",")+"}")
}

func decodeStructured(members ...string) (*event.Event, error) {
	return decodeMembers(slices.Concat(requiredMembers, members)...)
}

func TestEveryHeaderOfABinaryCloudEventIsDecoded(t *testing.T) {
	for written, want := range map[string]string{
		`10%20%E2%82%AC`:      "10 €",
		`%f0%9f%98%80 %41+`:   "😀 A+",
		`%2541`:               "%41",
		`%20a%20`:             " a ",
		`"a \"b\" \\ %C3%A9"`: `a "b" \ é`,
		`%22a%22`:             `"a"`,
		// These come from publishers that do not encode.
		`100%`: `100%`, `50%off %20`: `50%off %20`, `100%face`: `100%face`, `%C0%A0`: `%C0%A0`, `7%10`: `7%10`,
		`Köln`: `Köln`, `say "hi"`: `say "hi"`, `"a" or "b"`: `"a" or "b"`, `"open`: `"open`,
	} {
		e, err := decodeBinary("", "ce-id: "+written, "CE-TYPE: "+written, "Ce-Subject: "+written, "Ce-Tenant: "+written, "Ce-Region: "+written)
		if err != nil {
			t.Errorf("%s: %v", written, err)
			continue
		}
		wanted := &event.Event{ID: want, Type: want, Subject: want, Tenant: want, Source: "/", Attributes: []byte(`{"region":` + string(jsonString(want)) + "}")}
		if !reflect.DeepEqual(e, wanted) {
			t.Errorf("%s was read as %+v, want %q throughout", written, e, want)
		}
	}
}

func TestAURIInAHeaderStaysAURIWhetherOrNotItWasEncoded(t *testing.T) {
	for want, spellings := range map[string][]string{
		"https://example.com/a%20b?q=%C3%A9": {"https://example.com/a%2520b?q=%25C3%25A9", "https%3A%2F%2Fexample.com%2Fa%20b%3Fq%3D%C3%A9"},
		"urn:share:100%25":                   {"urn:share:100%2525", `"urn:share:100%25"`},
	} {
		for _, written := range append(spellings, want) {
			e, err := decodeBinary("", "Ce-Source: "+written, "Ce-Dataschema: "+written)
			if err != nil || e.Source != want || string(e.Attributes) != `{"dataschema":"`+want+`"}` {
				t.Errorf("%s was read as %+v (%v), want %s", written, e, err, want)
			}
		}
	}
}

func TestTheBodyOfABinaryCloudEventIsItsData(t *testing.T) {
	for _, test := range []struct {
		headers           []string
		body, contentType string
	}{
		{nil, "", ""},
		{[]string{"Content-Type: application/json"}, "", "application/json"},
		{[]string{"Content-Type: Text/Plain;\tcharset=\"a%20b\""}, "\xef\xbb\xbfa", `Text/Plain; charset="a%20b"`},
		{[]string{"Content-Type: application/cloudevents+avro"}, "\x00\xff", "application/cloudevents+avro"},
		{[]string{"Ce-Datacontenttype: text/csv"}, "1", "text/csv"},
		{[]string{"Ce-Datacontenttype: text/csv", "Content-Type: text/plain"}, "1", "text/plain"},
		{[]string{`Ce-Specversion: "1%2E0"`}, "[]", ""},
	} {
		e, err := decodeBinary(test.body, test.headers...)
		if err != nil || string(e.Data) != test.body || (e.Data == nil) != (test.body == "") || e.ContentType != test.contentType || e.Attributes != nil {
			t.Errorf("%q was read as %+v (%v)", test.headers, e, err)
		}
	}
}

func TestTheDataOfAStructuredCloudEventDoesNotDependOnTheOrderOfMembers(t *testing.T) {
	const none, object = "<none>", `{"z": 1.0}`
	for _, test := range []struct{ contentType, data, base64, want string }{
		{"", "", "", none},
		{"", `null`, "", `null`},
		{"", "", `null`, none},
		{`null`, `"{}"`, "", `"{}"`},
		{`"application/json"`, object, `null`, object},
		{`"application/json"`, object, `""`, object},
		{`"application/json"`, `null`, `null`, `null`},
		{`"application/vnd.api+json"`, object, "", object},
		{`"Application/LD+JSON ;\tprofile=\"a;b\""`, `[1]`, `null`, `[1]`},
		{`"application/vnd.api+json"`, `"{}"`, "", `"{}"`},
		{`"text/json"`, `7`, "", `7`},
		{`"application/xml"`, `"<a b=\"\u00e9\"/>"`, `null`, `<a b="é"/>`},
		{`"application/json-seq"`, `"1"`, "", `1`},
		{`"text/plain"`, `""`, "", ""},
		{`"text/plain"`, `null`, "", none},
		{`"text/plain"`, `"a"`, `"YQ=="`, "a"},
		{`"image/png"`, `null`, `"\/wA\u003d"`, "\xff\x00"},
		{`"image/png"`, `""`, `"/wA="`, "\xff\x00"},
		{"", "", `""`, ""},
	} {
		members := slices.Clone(requiredMembers)
		for _, member := range [][2]string{{"datacontenttype", test.contentType}, {"data", test.data}, {"data_base64", test.base64}} {
			if member[1] != "" {
				members = append(members, `"`+member[0]+`": `+member[1]+" ")
			}
		}
		for range 2 {
			for range members {
				e, err := decodeMembers(members...)
				if err != nil || (e.Data == nil) != (test.want == none) || e.Data != nil && string(e.Data) != test.want {
					t.Fatalf("%s was read as %+v (%v), want the data %q", members, e, err, test.want)
				}
				members = append(members[1:], members[0])
			}
			slices.Reverse(members)
		}
	}
}

func TestAStructuredCloudEventsAttributesKeepTheirValues(t *testing.T) {
	const parent = "00-11112222333344445555666677778888-aaaabbbbccccdddd-01"
	for members, want := range map[string]event.Event{
		`"subject":null,"time":null,"dataschema":null,"datacontenttype":null,"tenant":null,"region":null`: {},
		`"subject":"a%20b","tenant":7.0`:                    {Subject: "a%20b", Tenant: "7"},
		`"tenant":12345678901234567890`:                     {Tenant: "12345678901234567890"},
		`"traceparent":"` + parent + `","tracestate":"a=1"`: {Trace: event.Trace{Parent: parent, State: "a=1"}},
		`"time":"0001-01-01T00:00:00Z"`:                     {},
		`"On":true,"n":-7,"half":0.5,"ms":1767323045000,"s":"","dataschema":"urn:a"`: {
			Attributes: []byte(`{"dataschema":"urn:a","half":0.5,"ms":1767323045000,"n":-7,"on":true,"s":""}`),
		},
	} {
		want.ID, want.Source, want.Type = "1", "/", "a"
		if e, err := decodeStructured(members); err != nil || !reflect.DeepEqual(*e, want) {
			t.Errorf("%s was read as %+v (%v), want %+v", members, e, err, want)
		}
	}
}

func TestACloudEventOfVersion03IsStillRead(t *testing.T) {
	e, err := decodeMembers(`"specversion":"0.3","id":"1","source":"/","type":"a","schemaurl":"/s","my_Name":1,"datacontentencoding":"base64","data":"/wA="`)
	if err != nil || string(e.Data) != "\xff\x00" || string(e.Attributes) != `{"dataschema":"/s","my_Name":1}` {
		t.Errorf("read as %+v (%v)", e, err)
	}
}

// The digests are those that the last release stored, which wrote the time and the source as Go does.
func TestARepeatOfACloudEventIsRecognisedHoweverItsTimeIsSpelled(t *testing.T) {
	stored := event.Event{Type: "a", Time: "2026-01-02T03:04:05.5Z"}
	for written, sent := range map[string]string{
		"2026-01-02T03:04:05.500+00:00": "2026-01-02T03:04:05.500+00:00",
		"2026-01-02 03:04:05,5z":        "2026-01-02T03:04:05.5Z",
	} {
		for mode, read := range map[string]func() (*event.Event, error){
			"binary": func() (*event.Event, error) { return decodeBinary("", "Ce-Time: "+written, "Ce-Source: /my shop") },
			"structured": func() (*event.Event, error) {
				return decodeMembers(`"specversion":"1.0","id":"1","type":"a","source":"/my shop","time":"` + written + `"`)
			},
		} {
			if e, err := read(); err != nil || e.Time != sent || e.Source != "/my%20shop" || e.ContentDigest() != stored.ContentDigest() {
				t.Errorf("%s in %s mode was read as %+v (%v)", written, mode, e, err)
			}
		}
	}
}

func TestABatchOfCloudEventsMayBeEmpty(t *testing.T) {
	events, array, err := decode(headerOf("Content-Type: application/cloudevents-batch+json; charset=UTF-8", "Ce-Specversion: 1.0"), []byte("[]"))
	if err != nil || !array || len(events) != 0 {
		t.Errorf("read as %v, array %t (%v)", events, array, err)
	}
}

func TestAnInvalidCloudEventIsRefusedWithItsCause(t *testing.T) {
	check := func(input, want string, err error) {
		t.Helper()
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: error %v, want %q", input, err, want)
		}
	}
	for line, want := range map[string]string{
		"Ce-Specversion: 2.0":          `Ce-Specversion: must be "1.0"`,
		"Ce-Id: ":                      "the header ce-id",
		"Ce-: a":                       "letters and digits",
		"Ce-My-Region: a":              "Ce-My-Region: an attribute's name",
		"Ce-Tenant: K\xf6ln":           "is not UTF-8",
		"Ce-Type: outhook%2Etest":      "reserved",
		"Ce-Tenant: %2A":               "must name one tenant",
		"Ce-Time: 2026-01-02T03:04:05": "no time zone",
		"Content-Type: text/csv; a":    "datacontenttype",
	} {
		_, err := decodeBinary("", line)
		check(line, want, err)
	}
	for members, want := range map[string]string{
		`"data":1,"data_base64":"Mg=="`:           "set only one",
		`"data_base64":"?"`:                       "data_base64: is not padded",
		`"data_base64":[1]`:                       "data_base64: must be a string",
		`"datacontenttype":"text/csv","data":[1]`: "data: must be a string",
		`"subject":7`:                             "subject: must be a string",
		`"Data":"a"`:                              "must be spelled data",
		`"Subject":"a"`:                           "must be spelled subject",
		`"tenant":["a"]`:                          "tenant: an extension must be",
		`"my_region":"eu"`:                        "my_region: an attribute's name",
		`"time":"2026-01-02T03:04:05"`:            "no time zone",
		"\"subject\":\"\xff\"":                    "not UTF-8",
	} {
		_, err := decodeStructured(members)
		check(members, want, err)
	}
	for _, test := range []struct{ contentType, body, want string }{
		{event.CloudEventMediaType, "", "empty"},
		{event.CloudEventMediaType, "[]", event.CloudEventBatchMediaType},
		{event.CloudEventMediaType, `{"specversion":1.0}`, `specversion: must be "1.0"`},
		{event.CloudEventBatchMediaType, "{}", "must be a JSON array"},
		{event.CloudEventBatchMediaType, "[null]", "events[0]: invalid CloudEvent"},
		{"application/cloudevents+avro", "\x00\x01", "is not supported"},
	} {
		_, err := decodeOne(headerOf("Content-Type: "+test.contentType), test.body)
		check(test.body, test.want, err)
	}
}

func TestAnExtensionThatIsNotUTF8DoesNotCostTheEvent(t *testing.T) {
	if e, err := decodeBinary("", "Ce-Region: K\xf6ln"); err != nil || string(e.Attributes) != "{\"region\":\"K\ufffdln\"}" {
		t.Errorf("got %+v, %v", e, err)
	}
}
