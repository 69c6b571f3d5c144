package event

import (
	"errors"
	"strings"
	"testing"

	"outhook.dev/outhook/api/v1alpha1"
)

func TestParseJSONKeepsThePayloadsBytes(t *testing.T) {
	for member, want := range map[string]string{
		`"data": {"z":1.0,  "a":"\u003c<"} `:                `{"z":1.0,  "a":"\u003c<"}`,
		`"data":null`:                                       `null`,
		`"data":[1],"rawData":null,"rawDataBase64":null`:    `[1]`,
		`"data":null,"rawData":"a"`:                         "a",
		`"rawDataBase64":"YQ==","data":null,"rawData":null`: "a",
		`"data":1,"id":null,"time":null,"tenant":null,"attributes":null,"contentType":null`: "1",
		`"rawData":" a\n"`:       " a\n",
		`"rawData":""`:           "",
		`"rawDataBase64":"/wA="`: "\xff\x00",
	} {
		one := `{"type":"a",` + member + `}`
		for body, wantArray := range map[string]bool{one: false, "\n[" + one + "]": true} {
			events, array, err := ParseJSON([]byte(body))
			if err != nil {
				t.Fatalf("%s: %v", body, err)
			}
			if data := events[0].Data; data == nil || string(data) != want || array != wantArray {
				t.Errorf("%s: data %q, array %t", body, data, array)
			}
		}
	}
}

func TestParseJSONNamesThePlaceOfAMistake(t *testing.T) {
	for body, want := range map[string]string{
		``:                          "empty",
		`"a"`:                       "must be a JSON object",
		`null`:                      "type: required",
		"{\n  oops}":                "line 2, column 3",
		`{"type":"a"} {}`:           "column 14",
		`[{"type":"a"},]`:           "column 15",
		"{\"type\":\"\xff\"}":       "column 10 (offset 9): not UTF-8",
		`{"Type":"a"}`:              `unknown field "Type"`,
		`{"type":"a","type":"b"}`:   `duplicate field "type"`,
		`{"type":"a","id":7}`:       "id: must be a string",
		`[{"type":"a"},{}]`:         "events[1]: type: required",
		`{"type":"outhook.a"}`:      "reserved",
		`{"type":"a","tenant":"*"}`: "tenant:",
		`{"type":"a","time":"2026-02-30T00:00:00Z"}`:  "time:",
		`{"type":"a","time":"2026-01-02 03:04:05"}`:   "no time zone",
		`{"id":"1","type":"a","specversion":"1.0"}`:   "Content-Type: application/cloudevents+json",
		`{"type":"a","contentType":"json"}`:           "contentType:",
		`{"type":"a","attributes":[1]}`:               "attributes:",
		`{"type":"a","data":1,"rawData":""}`:          "only one of",
		`{"type":"a","rawDataBase64":"?"}`:            "rawDataBase64",
		`{"type":"` + strings.Repeat("é", 254) + `"}`: "type: 254 characters",
	} {
		if _, _, err := ParseJSON([]byte(body)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q: error %v, want %q", body, err, want)
		}
	}
}

func TestParseJSONStopsJustOverItsLimits(t *testing.T) {
	for extra, over := range []bool{false, true} {
		_, _, err := ParseJSON([]byte(`[{"type":"a","rawData":"` + strings.Repeat("<", v1alpha1.MaxDataBytes+extra) + `"}]`))
		if _, tooLarge := errors.AsType[*TooLargeError](err); tooLarge != over || !over && err != nil {
			t.Errorf("%d bytes over the limit: %v", extra, err)
		}
		_, _, err = ParseJSON([]byte(`[{"type":"a"}` + strings.Repeat(`,{"type":"a"}`, MaxBatch-1+extra) + "]"))
		if errors.Is(err, ErrBatchTooLarge) != over || !over && err != nil {
			t.Errorf("%d events over the limit: %v", extra, err)
		}
	}
}
