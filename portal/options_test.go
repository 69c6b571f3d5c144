package portal

import "testing"

func TestThePortalsURLMustKeepACookie(t *testing.T) {
	for text, want := range map[string]string{
		"https://hooks.example.com":            "https://hooks.example.com",
		"https://example.com:8443/a/webhooks/": "https://example.com:8443/a/webhooks",
		"http://127.0.0.1:8083/":               "http://127.0.0.1:8083",
		"http://localhost":                     "http://localhost",

		"": "", "hooks.example.com": "", "http://hooks.example.com": "", "https://user@example.com": "", "https://example.com?": "",
		"https://example.com/#a": "", "https://example.com/a;b": "", "https://example.com/a%2Fb": "", "https://example.com//a": "", "https://example.com/a/..": "",
	} {
		if u, err := parsePortalURL(text); (err != nil) != (want == "") || err == nil && u.String() != want {
			t.Errorf("%q: got %v, %v", text, u, err)
		}
	}
}
