package endpoint

import (
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/egress"
	"outhook.dev/outhook/internal/event"
)

func buildWithSecretURL(url string) (*Endpoint, *Problem) {
	w := &v1alpha1.Webhook{}
	w.UID, w.Spec.Signing.Scheme = "uid", v1alpha1.SchemeNone
	w.Spec.URLFrom = &v1alpha1.ValueSource{SecretKeyRef: v1alpha1.SecretKeyRef{Name: "hook", Key: "url"}}
	return Build(w, func(string) *corev1.Secret { return &corev1.Secret{Data: map[string][]byte{"url": []byte(url)}} }, egress.Policy{})
}

func TestURLsKeepTheDigestThatStatusHolds(t *testing.T) {
	// The values are what the first releases digested, and sent.
	for typed, released := range map[string]string{
		"":                     "/",
		"/h?":                  "/h?",
		"/h?city=Köln&a=b c#d": "/h?city=Köln&a=b%20c",
		"/a[0]?ids[]=1|5%":     "/a[0]?ids[]=1|5%",
		"/a%2Fb":               "/a%2Fb",
		"/a%2Fö(1)":            "/a/%C3%B6%281%29",
	} {
		e, problem := buildWithSecretURL("HTTPS://u:p@Example.com:0443" + typed)
		if want := event.Digest("uid", "https", "example.com:443", released); problem != nil || e.URLDigest != want {
			t.Errorf("%q: got %s, %v; want %s", typed, e.URLDigest, problem, want)
		}
	}
}

func TestASecretURLIsRedactedAsSentAndAsDecoded(t *testing.T) {
	e, problem := buildWithSecretURL("https://example.com/hooks/geheim|schlüssel?token=streng[geheim]ö%21")
	if problem != nil {
		t.Fatal(problem)
	}
	for _, echo := range []string{
		e.url.RequestURI(), "geheim%7Cschl%C3%BCssel", "geheim|schlüssel", "streng%5Bgeheim%5D%C3%B6%21", "streng[geheim]ö%21", "streng[geheim]ö!",
	} {
		if got := e.Redactor().Redact("no route for " + echo); got != "no route for "+Redacted {
			t.Errorf("%q is recorded as %q", echo, got)
		}
	}
}

func TestAPasswordWithADelimiterShowsNowhere(t *testing.T) {
	e, problem := buildWithSecretURL("https://user:P@hunter2#1@example.com/h")
	if problem == nil || problem.Reason != v1alpha1.ReasonInvalidURL || !strings.Contains(problem.Message, "percent-encode") ||
		strings.Contains(problem.Message+e.Host(), "hunter2") {
		t.Errorf("got %+v, with the host %q", problem, e.Host())
	}
}
