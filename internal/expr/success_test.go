package expr

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"outhook.dev/outhook/api/v1alpha1"
)

func compileSuccess(source string) (*Success, error) {
	return CompileSuccess(&v1alpha1.Webhook{Spec: v1alpha1.WebhookSpec{SuccessWhen: source}})
}

func TestSuccessWhenSeesTheAnswerAndNeverGuessesAtABody(t *testing.T) {
	ok := func(body string) Response { return Response{Status: 200, Body: []byte(body)} }
	headed := Response{Status: 200, Header: http.Header{"X-Result": {"a", "b"}}}
	cut := Response{Status: 200, Body: []byte(`{"ok":true}`), Incomplete: errors.New("the body broke off")}
	for _, c := range []struct {
		source string
		answer Response
		want   string
	}{
		{`response.status == 409`, Response{Status: 409}, "true"},
		{`response.status == 409`, ok(""), "false"},
		{`response.json.ok`, ok(`{"ok":true}`), "true"},
		{`response.json.ok`, ok(`{"ok":false}`), "false"},
		{`response.json.ok`, ok("\ufeff" + `{"ok":true}`), "true"},
		{`response.json.ok`, ok(`{"ok":"yes"}`), "it yielded string, not a bool"},
		{`response.json.ok`, ok(`{}`), "no such key: ok"},
		{`response.json.json`, ok(`{}`), "no such key: json"},
		{`response.json.id == 9007199254740993`, ok(`{"id":9007199254740993}`), "true"},
		{`response.json == null`, ok(`null`), "true"},
		{`response.json.id == event.id`, ok(`{"id":"evt_1"}`), "true"},
		{`response.json.ok`, ok(""), "the body is not JSON"},
		{`response.json.ok`, ok(`{"ok":true} and more`), "the body is not JSON"},
		{`!has(response.json.error)`, ok("<html>"), "the body is not JSON"},
		{`!has(response.json) || response.json.ok`, ok("<html>"), "true"},
		{`response.?json.?ok.orDefault(true)`, ok("<html>"), "true"},
		{`response.?json.?ok.orDefault(true)`, ok(`{"ok":false}`), "false"},
		{`response.json.ok || response.status == 204`, Response{Status: 204}, "true"},
		{`response.body == ""`, ok(""), "true"},
		{`response.body == "a\ufffd"`, ok("a\xff"), "true"},
		{`response.json.ok`, cut, "the body broke off"},
		{`!response.body.contains("error")`, cut, "the body broke off"},
		{`response.status == 200`, cut, "true"},
		{`response.headers["x-result"] == "a, b"`, headed, "true"},
		{`response.headers["X-RESULT"] == "a, b" && "X-Result" in response.headers`, headed, "true"},
		{`response.headers[?"X-Result"].hasValue() && !response.headers[?"X-Other"].hasValue()`, headed, "true"},
		{`response.headers.all(name, name == "x-result")`, headed, "true"},
		{`response.headers["x-other"] == ""`, headed, "no such key: x-other"},
	} {
		s, err := compileSuccess(c.source)
		if err != nil {
			t.Errorf("%s: %v", c.source, err)
			continue
		}
		accepted, err := s.Accepts(c.answer, order)
		got := fmt.Sprint(accepted)
		if err != nil && !accepted {
			got = err.Error()
		}
		if got != c.want {
			t.Errorf("%s on %q: got %s, want %s", c.source, c.answer.Body, got, c.want)
		}
	}
}

func TestASlipInSuccessWhenDoesNotCompile(t *testing.T) {
	for source, want := range map[string]string{
		`response.code == 200`:     "undefined field 'code'",
		`response.status == "200"`: "no matching overload",
		`response.status`:          "must yield a bool",
		`attempt.number == 1`:      "undeclared reference to 'attempt'",
	} {
		if _, err := compileSuccess(source); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: error %v, want %q", source, err, want)
		}
	}
}
