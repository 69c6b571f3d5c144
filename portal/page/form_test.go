package page

import (
	"encoding/json"
	"net/url"
	"testing"
	"time"

	"outhook.dev/outhook/portal/service"
)

func editedForm(t *testing.T, edit string) endpointForm {
	t.Helper()
	values := url.Values{
		"url": {"https://shop.example/hooks"}, "description": {"Shop"}, "receive": {"picked"}, "event": {"b", "a"},
		"subjects": {"one, two\r\nthree"}, "header_name": {"X-Key"}, "header_value": {""},
	}
	edits, err := url.ParseQuery(edit)
	if err != nil {
		t.Fatal(err)
	}
	for name, value := range edits {
		values[name] = value
	}
	return readForm(values, &service.Webhook{
		URL: "https://shop.example/hooks", Description: "Shop", Events: []string{"a", "b"},
		Subjects: []string{"one, two", "three"}, HeaderNames: []string{"X-Key"},
	})
}

func TestAnEditSendsOnlyWhatChanged(t *testing.T) {
	for edit, want := range map[string]string{
		"":                                `{}`,
		"url=+https://new.example+":       `{"url":"https://new.example"}`,
		"description=":                    `{"description":""}`,
		"receive=all":                     `{"events":[]}`,
		"event=a&events=c.*,+d%0D%0Ad%0A": `{"events":["a","c.*","d"]}`,
		"subjects=":                       `{"subjects":[]}`,
		"header_value=new":                `{"headers":{"X-Key":"new"}}`,
		"header_name=":                    `{"headers":{}}`,
		"header_name=X-Key&header_name=X-New&header_value=&header_value=1": `{"headers":{"X-Key":"","X-New":"1"}}`,
	} {
		f := editedForm(t, edit)
		if got, _ := json.Marshal(f.change()); string(got) != want || f.check() != nil {
			t.Errorf("%q sends %s (%v), want %s", edit, got, f.check(), want)
		}
	}
}

func TestAHeaderWithoutANameOrAValueOrGivenTwiceIsRefused(t *testing.T) {
	for _, edit := range []string{
		"header_name=&header_value=orphan", "header_name=X-Renamed", "header_name=X-Key&header_name=x-key&header_value=1&header_value=2",
	} {
		if err := editedForm(t, edit).check(); err == nil || service.AsError(err).Details.Field != "headers" {
			t.Errorf("%q gives %v, want a problem at the headers", edit, err)
		}
	}
}

func TestAProblemWithoutAFieldOfTheFormIsShownAboveIt(t *testing.T) {
	for want, problem := range map[string]*service.Error{
		"url":     {Code: service.CodeTestFailed},
		"headers": fieldError("headers.Host", "No."),
		"":        fieldError("enabled", "No."),
	} {
		if f := (endpointForm{problem: problem}); f.problemAt(want) != problem {
			t.Errorf("%+v is shown at %q, want %q", problem, f.faultyField(), want)
		}
	}
}

func TestATimeFieldIsReadInItsZoneOrElseAsUTC(t *testing.T) {
	noon := time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)
	for text, want := range map[string]time.Time{"": {}, "2026-03-01T12:00": noon, "2026-03-01T12:00:00.000Z": noon, "2026-03-01T17:30:00+05:30": noon} {
		if got, err := parseInstant("since", text); err != nil || !got.Equal(want) {
			t.Errorf("%q is %v (%v), want %v", text, got, err, want)
		}
	}
	if _, err := parseInstant("since", "yesterday"); err == nil {
		t.Error("a text that is no time was accepted")
	}
}
