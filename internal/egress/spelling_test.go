package egress

import (
	"bufio"
	"errors"
	"net/http"
	"strings"
	"testing"
)

func TestTheRequestLineEncodesWhatIsIllegalAndKeepsTheRest(t *testing.T) {
	for typed, want := range map[string]string{
		"/h?city=Köln":                     "/h?city=K%C3%B6ln",
		"/Köln/K%c3%b6ln?a=K%C3%B6ln&b=ö":  "/K%C3%B6ln/K%c3%b6ln?a=K%C3%B6ln&b=%C3%B6",
		"/a%2Fö/%41(b)!*'":                 "/a%2F%C3%B6/%41(b)!*'",
		"/100%/%zz%4?off=5%&b=%2":          "/100%25/%25zz%254?off=5%25&b=%252",
		"/a[0]?ids[]=1":                    "/a%5B0%5D?ids%5B%5D=1",
		`/"a"|b?q={"a":"<b>"}|^\` + "`":    "/%22a%22%7Cb?q=%7B%22a%22:%22%3Cb%3E%22%7D%7C%5E%5C%60",
		"/a b+c?d e+f":                     "/a%20b+c?d%20e+f",
		"/;a=1,b:@$&~?z=1&a=/?:@;,'&&b&z=": "/;a=1,b:@$&~?z=1&a=/?:@;,'&&b&z=",
		"//a/./../b/":                      "//a/./../b/",
		"/\xff?\xfe":                       "/%FF?%FE",
		"/h?":                              "/h?",
		"/h??#a":                           "/h??",
		"?a=1":                             "/?a=1",
		"":                                 "/",
	} {
		u, err := ParseURL("https://example.com:443" + typed)
		if err != nil {
			t.Errorf("%q: %v", typed, err)
			continue
		}
		// By way of text, as an OAuth2 tokenURL goes.
		request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, u.String(), nil)
		var wire strings.Builder
		if err != nil || request.Write(&wire) != nil {
			t.Fatalf("%q cannot be sent: %v", typed, err)
		}
		got, err := http.ReadRequest(bufio.NewReader(strings.NewReader(wire.String())))
		if err != nil || got.RequestURI != want || u.RequestURI() != want || got.Host != "example.com:443" {
			t.Errorf("%q is sent as %q (%v), want %s", typed, wire.String(), err, want)
		}
	}
}

func TestAPasswordThatEndsTheAuthorityIsNeverTakenForTheHost(t *testing.T) {
	for login := range strings.FieldsSeq(`user:P@ss#1 user:P@ss/1 user:P@ss?1 user:P@ss?a=1 user:P@ss/a/b user:P@ss/ user:P@ss.word/1
		user:P@ss.com#1 user:P@ss.com/a#1 user:pa#ss user:pa/ss user:pa?ss user:pa\ss user:100%x user:pä user:123#x user:123/x user:123?x
		user:123/ user:99999/x user:#x user:/x user:?x john.doe:123/x john.doe:123#x me@corp.com:pa/ss tok/en tok#en`) {
		for _, host := range []string{"example.com/h", "example.com", "10.0.0.1:8443/@me", "[fd00::1]/h", "hooks.shop.svc?a=b"} {
			raw := "https://" + login + "@" + host
			if u, err := ParseURL(raw); !errors.Is(err, errLogin) {
				t.Errorf("ParseURL(%q) = %v, %v; want to be told to percent-encode", raw, u, err)
			}
			if u, err := ParseProxy(raw); !errors.Is(err, errLogin) {
				t.Errorf("ParseProxy(%q) = %v, %v; want to be told to percent-encode", raw, u, err)
			}
		}
	}
	for _, raw := range []string{"https://user:P@ss.io/1@example.com/h", "https://user:P@ss.me?1@example.com/h", "http://user:P@ss/1@receiver:8080/h"} {
		if u, err := ParseURL(raw); !errors.Is(err, errLogin) {
			t.Errorf("ParseURL(%q) = %v, %v; want to be told to percent-encode", raw, u, err)
		}
	}
}

func TestAnAtSignInAPathOrQueryOrEncodedPasswordWorks(t *testing.T) {
	for _, raw := range []string{
		"http://u:p@jenkins:8080/job/app@2/build", "http://u:p@alerts.monitoring:8080/users/a@example.com/hooks",
		"http://alerts.monitoring:8080/ops@example.com", "http://receiver:8080/hooks@v1", "http://ntfy/ops@example.com", "https://example.com/ops@example.com",
	} {
		if u, err := ParseURL(raw); err != nil || u.String() != raw {
			t.Errorf("ParseURL(%q) = %v, %v", raw, u, err)
		}
	}
	for _, origin := range []string{
		"https://example.com", "https://example.com:8443", "https://u:p@example.com", "https://u:P@ss%231@example.com", "https://u:p@10.0.0.1:8443",
		"https://[fd00::1]:8443", "http://localhost:8080", "http://a.shop.svc:8080", "http://alerts.monitoring:8080", "http://receiver:8080", "http://receiver",
	} {
		bare, err := ParseURL(origin)
		if err != nil {
			t.Fatalf("%s: %v", origin, err)
		}
		for _, target := range []string{
			"/@user", "/h?email=a@b.c", "/h?to=a@example.com&cc=b@example.com", "?email=a@example.com",
			"/users/a@example.com/hooks", "/webhookb2/1a-2b@3c-4d/IncomingWebhook",
		} {
			if u, err := ParseURL(origin + target); err != nil || u.Host != bare.Host || !strings.HasSuffix(u.RequestURI(), target) {
				t.Errorf("ParseURL(%q) = %v, %v", origin+target, u, err)
			}
		}
	}
}
