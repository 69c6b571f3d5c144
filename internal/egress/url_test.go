package egress

import (
	"strings"
	"testing"
)

func TestParseURLGivesOneSpelling(t *testing.T) {
	for in, want := range map[string]string{
		" HTTPS://Example.COM/Path?Q=1#100%\n": "https://example.com/Path?Q=1",
		"https://u:p@example.com:08443/a%2Fb":  "https://u:p@example.com:8443/a%2Fb",
		"https://Bücher.example":               "https://xn--bcher-kva.example",
		"http://my_svc.r3--edge.example.:":     "http://my_svc.r3--edge.example.",
		"https://[2001:DB8:0::1]:65535":        "https://[2001:db8::1]:65535",
		"https://192.0.2.1/a b?c=d e":          "https://192.0.2.1/a%20b?c=d%20e",
		"https://1.0x7f.example":               "https://1.0x7f.example",
	} {
		if got, err := ParseURL(in); err != nil || got.String() != want {
			t.Errorf("ParseURL(%q) = %v, %v; want %s", in, got, err, want)
		}
	}
}

func TestParseURLNamesTheFaultWithoutQuotingTheURL(t *testing.T) {
	for want, urls := range map[string][]string{
		"empty":      {"", " \n"},
		"control":    {"https://a/secret\x00", "https://a/\nsecret", "https://a/#\u0085secret"},
		"start with": {"secret.example/a", "secret://a", "//secret"},
		"no host":    {"https:///secret", "https:secret", "https://:443/secret"},
		"port":       {"https://secret:0", "https://secret:65536", "https://a:secret"},
		"malformed":  {"https://a%secret/", "https://secret host"},
		"zone":       {"https://[fe80::1%25secret]"},
		"DNS name":   {"https://secret..example", "https://*.secret", "https://a／secret", "https://secret" + strings.Repeat("a", 58)},
		"numeric":    {"https://0x7f.1", "https://2130706433", "https://0177.0.0.1", "https://127.1", "https://0X7F000001", "https://127.0.0.1."},
	} {
		for _, in := range urls {
			if _, err := ParseURL(in); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
				t.Errorf("ParseURL(%q) = %v, want an error that says %q", in, err, want)
			}
		}
	}
}
