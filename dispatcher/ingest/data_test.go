package ingest

import (
	"net/http"
	"net/http/httptest"
	"reflect"
	"strings"
	"testing"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/event"
)

func readData(query, body string, headers ...string) (*event.Event, *refusal) {
	r := httptest.NewRequest(http.MethodPost, "/?"+query, nil)
	r.Header = headerOf(headers...)
	r.SetPathValue("type", "a")
	return eventOfData(r, []byte(body))
}

func TestAnyBodyIsTheDataOfOneEvent(t *testing.T) {
	const form = "application/x-www-form-urlencoded"
	for _, test := range []struct{ contentType, body, sentAs string }{
		{"application/json", `[{"type":"b"}, {"type":"c"}]`, "application/json"},
		{"application/json", `{"broken`, "application/json"},
		{"application/json; charset=utf-16", "\xff\xfe1\x00", "application/json; charset=utf-16"},
		{event.CloudEventMediaType, `{"specversion":"1.0","id":"1","source":"/","type":"b"}`, event.CloudEventMediaType},
		{"multipart/form-data;\tboundary=AaB", "--AaB--\r\n", "multipart/form-data; boundary=AaB"},
		{form, "a=1&tenant=b", form},
		{form, "42", form},
		{form, " {\"a\":1}\n", "application/json"},
		{"json", `{"a":1}`, "application/json"},
		{"", "a", "text/plain; charset=utf-8"},
		{`text/csv; name="Köln"`, "a", "text/csv"},
		{"", "\x1f\x8b\xff", "application/octet-stream"},
		{"text/csv", "", "text/csv"},
		{form, "", form},
	} {
		e, refused := readData("", test.body, "Content-Type: "+test.contentType, "Ce-Specversion: 1.0", "Ce-Type: b", "Ce-Tenant: b")
		if refused != nil || e.Type != "a" || e.Tenant != "" || string(e.Data) != test.body || (e.Data == nil) != (test.body == "") || e.MediaType() != test.sentAs {
			t.Errorf("%q as %q was read as %+v (%+v), want the type %q", test.body, test.contentType, e, refused, test.sentAs)
		}
	}
}

func TestTheQueryGivesTheIDTenantAndSubject(t *testing.T) {
	for query, want := range map[string]event.Event{
		"id=a%2Bb&tenant=Acme+Corp&subject=10%20%E2%82%AC&": {Type: "a", ID: "a+b", Tenant: "Acme Corp", Subject: "10 €"},
		"id=&subject=": {Type: "a"},
	} {
		if e, refused := readData(query, ""); refused != nil || !reflect.DeepEqual(*e, want) {
			t.Errorf("%s was read as %+v (%+v)", query, e, refused)
		}
	}
}

func TestNoMistakeInAQueryIsPassedOver(t *testing.T) {
	for _, test := range []struct{ query, header, body, want string }{
		{query: "tennant=acme", want: `InvalidQuery: unknown parameter "tennant"`},
		{query: "Tenant=acme", want: `InvalidQuery: unknown parameter "Tenant"`},
		{query: "id=1&amp;tenant=acme", want: "InvalidQuery: the query is malformed"},
		{query: "tenant=100%", want: "InvalidQuery: the query is malformed"},
		{query: "tenant=a&tenant=b", want: "InvalidQuery: parameter tenant is given 2 times"},
		{query: "tenant=", want: "InvalidQuery: parameter tenant is empty"},
		{query: "tenant=*", want: "InvalidEvent: tenant"},
		{query: "subject=%FF", want: "InvalidEvent: subject: must be UTF-8"},
		{query: "id=1", header: "Idempotency-Key: 2", want: "InvalidEvent: header Idempotency-Key"},
		{header: "Content-Type: text/é", want: "InvalidEvent: contentType"},
		{body: strings.Repeat("x", v1alpha1.MaxDataBytes+1), want: "TooLarge: data"},
	} {
		if _, refused := readData(test.query, test.body, test.header); refused == nil || !strings.HasPrefix(refused.Code+": "+refused.Message, test.want) {
			t.Errorf("%s%s: refused with %+v, want %s", test.query, test.header, refused, test.want)
		}
	}
}
