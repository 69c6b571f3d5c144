package endpoint

import (
	"fmt"
	"net/url"
	"strings"
)

// urlFor returns where an event goes.
func (e *Endpoint) urlFor(eventType string) (*url.URL, error) {
	if !e.appendType {
		return e.url, nil
	}
	if eventType == "." || eventType == ".." {
		return nil, fmt.Errorf("spec.appendEventType: the type %q cannot be a path segment", eventType)
	}
	target := *e.url
	base, path := e.url.EscapedPath(), e.url.Path
	if !strings.HasSuffix(base, "/") {
		base, path = base+"/", path+"/"
	}
	target.Path, target.RawPath = path+eventType, base+url.PathEscape(eventType)
	return &target, nil
}

// showURL writes a URL for status. Tokens hide in queries, and in the path of a URL from a Secret.
func (e *Endpoint) showURL(target *url.URL) string {
	origin := target.Scheme + "://" + target.Host
	if e.secretURL {
		return origin + "/" + Redacted
	}
	if target.RawQuery == "" {
		return origin + target.EscapedPath()
	}
	parameters := strings.Split(target.RawQuery, "&")
	for i, parameter := range parameters {
		parameters[i] = Redacted
		if name, _, ok := strings.Cut(parameter, "="); ok {
			parameters[i] = name + "=" + Redacted
		}
	}
	return origin + target.EscapedPath() + "?" + strings.Join(parameters, "&")
}
