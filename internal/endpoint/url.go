package endpoint

import (
	"fmt"
	"slices"
	"strings"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/egress"
	"outhook.dev/outhook/internal/event"
)

func (b *builder) resolveURL() *Problem {
	field, raw := "spec.url", b.webhook.Spec.URL
	if from := b.webhook.Spec.URLFrom; from != nil {
		var problem *Problem
		if raw, problem = b.secretValue(from.SecretKeyRef); problem != nil {
			return problem
		}
		field, b.secretURL = fmt.Sprintf("spec.urlFrom (Secret %q)", from.SecretKeyRef.Name), true
	}
	target, err := egress.ParseURL(raw)
	if err != nil {
		return problemf(v1alpha1.ReasonInvalidURL, "%s: %v", field, err)
	}
	b.url = target
	b.URLDigest = event.Digest(string(b.webhook.UID), target.Scheme, target.Host, target.RequestURI())
	b.secrets = b.secrets.With(target.RawQuery).With(tokens(target.RawQuery)...)
	if b.secretURL {
		b.secrets = b.secrets.With(target.RequestURI(), target.EscapedPath(), target.Path).With(tokens(target.Path)...)
	}
	if user := target.User; user != nil {
		password, _ := user.Password()
		b.basicAuth(user.Username(), password)
		target.User = nil
	}
	if err := b.Egress.CheckURL(target); err != nil {
		return problemf(v1alpha1.ReasonEgressDenied, "%s: %v", field, err)
	}
	return nil
}

// tokens returns the parts of a path or query that are long enough to be a credential.
func tokens(s string) []string {
	const minTokenLength = 12
	parts := strings.FieldsFunc(s, func(r rune) bool { return r == '/' || r == '&' || r == '=' })
	return slices.DeleteFunc(parts, func(part string) bool { return len(part) < minTokenLength })
}

// Host returns the host and port of the URL, or "" if it has none that is valid.
func (e *Endpoint) Host() string {
	if e.url == nil {
		return ""
	}
	return e.url.Host
}
