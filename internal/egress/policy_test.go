package egress

import (
	"errors"
	"net/netip"
	"strings"
	"testing"
)

func prefixes(list string) []netip.Prefix {
	var out []netip.Prefix
	for field := range strings.FieldsSeq(list) {
		out = append(out, netip.MustParsePrefix(field))
	}
	return out
}

// wantDenied checks that err is a refusal that says want, or nil if want is "".
func wantDenied(t *testing.T, subject string, err error, want string) {
	t.Helper()
	var denied *DeniedError
	switch {
	case want == "" && err != nil:
		t.Errorf("%s: got %v, want it allowed", subject, err)
	case want != "" && (!errors.As(err, &denied) || !strings.Contains(denied.Error(), want)):
		t.Errorf("%s: got %v, want a refusal that says %q", subject, err, want)
	}
}

func TestOnlyPublicAddressesPassByDefault(t *testing.T) {
	for want, list := range map[string]string{
		"": `1.1.1.1 9.255.255.255 11.0.0.0 100.63.255.255 100.128.0.0 172.15.255.255 172.32.0.0 198.20.0.0
			223.255.255.255 2606:4700::1 2001:200::1 ::ffff:1.1.1.1 64:ff9b::1.1.1.1 2606:4700::5efe:1.1.1.1`,
		"unspecified":     "0.0.0.0 0.255.255.255 ::",
		"private":         "10.0.0.0 10.255.255.255 172.16.0.0 172.31.255.255 192.168.0.1 fc00::1 fdff::1 ::ffff:10.0.0.1",
		"carrier-grade":   "100.64.0.0 100.127.255.255",
		"loopback":        "127.0.0.1 127.255.255.255 ::1 ::ffff:127.0.0.1",
		"link-local":      "169.254.0.1 169.254.255.255 fe80::1 fe80::1%eth0 febf::1",
		"multicast":       "224.0.0.1 239.255.255.255 ff02::1 192.52.193.1",
		"documentation":   "192.0.2.1 198.51.100.1 203.0.113.1 2001:db8::1 3fff:fff::1",
		"benchmarking":    "198.18.0.0 198.19.255.255",
		"IETF":            "192.0.0.170 2001:2::1 2001:20::1 2001:1ff::1",
		"AS112":           "192.31.196.1 192.175.48.1 2620:4f:8000::1",
		"reserved":        "240.0.0.0 255.255.255.255 100::1 100:0:0:1::1 5f00::1 fec0::1 ::1.1.1.1 ::ffff:0:1.1.1.1",
		"6to4":            "192.88.99.1 2002:101:101::",
		"Teredo":          "2001::fefe:fefe",
		"local-use NAT64": "64:ff9b:1::1.1.1.1",
	} {
		for addr := range strings.FieldsSeq(list) {
			wantDenied(t, addr, Policy{}.CheckAddr(netip.MustParseAddr(addr)), want)
		}
	}
	wantDenied(t, "zero Addr", Policy{}.CheckAddr(netip.Addr{}), "not an IP address")
}

func TestAllowingIPv6DoesNotAllowTheIPv4ItCarries(t *testing.T) {
	for text := range strings.FieldsSeq(`::ffff:10.0.0.1 ::10.0.0.1 ::ffff:0:10.0.0.1 64:ff9b::10.0.0.1 64:ff9b:1::10.0.0.1
		2002:a00:1:: 2001::f5ff:fffe 2606:4700::5efe:10.0.0.1 2606:4700::200:5efe:10.0.0.1`) {
		addr := netip.MustParseAddr(text)
		wantDenied(t, text, Policy{Allowed: prefixes("::/0")}.CheckAddr(addr), "--allow-cidr=10.0.0.1/32")
		wantDenied(t, text, Policy{Allowed: prefixes("::/0 10.0.0.1/32")}.CheckAddr(addr), "")
	}
}

func TestCheckURLJudgesSchemeAndHostWithoutDNS(t *testing.T) {
	private, loopback := Policy{Allowed: prefixes("10.0.0.0/24")}, Policy{Allowed: prefixes("::1/128")}
	for _, tc := range []struct {
		policy    Policy
		url, want string
	}{
		{Policy{}, "https://example.com", ""},
		{Policy{}, "https://local.internal.notlocal", ""},
		{Policy{}, "http://u:SECRET@example.com", "--allow-http"},
		{Policy{}, "http://example.com", AnnotationAllowHTTP},
		{Policy{AllowHTTP: true}, "http://example.com", ""},
		{Policy{AllowHTTP: true}, "http://u:SECRET@10.0.0.1", AnnotationAllowCIDRs + "=10.0.0.1/32"},
		{Policy{}, "https://[::1]:8443", "--allow-cidr=::1/128"},
		{Policy{}, "https://１２７.0.0.1", "loopback"},
		{Policy{}, "https://printer.local.", "private network"},
		{Policy{}, "https://db.INTERNAL", "private network"},
		{private, "https://db.internal", ""},
		{private, "https://10.0.0.255", ""},
		{private, "https://10.0.1.0", "private"},
		{private, "https://localhost", "loopback"},
		{private, "https://a.localhost.", "loopback"},
		{loopback, "https://a.localhost", ""},
		{loopback, "https://[::1]", ""},
	} {
		u, err := ParseURL(tc.url + "/SECRET?SECRET")
		if err != nil {
			t.Fatalf("%s: %v", tc.url, err)
		}
		err = tc.policy.CheckURL(u)
		wantDenied(t, tc.url, err, tc.want)
		if err != nil && strings.Contains(err.Error(), "SECRET") {
			t.Errorf("%s: refusal quotes the URL: %v", tc.url, err)
		}
	}
}

func TestPublicOnlyClosesEveryRangeThatWasOpened(t *testing.T) {
	opened := Policy{AllowHTTP: true, Allowed: prefixes("10.0.0.0/8 127.0.0.0/8 fd00::/8")}
	for _, address := range []string{"10.1.2.3", "127.0.0.1", "fd00::1"} {
		addr := netip.MustParseAddr(address)
		wantDenied(t, address, opened.CheckAddr(addr), "")
		wantDenied(t, address, opened.PublicOnly().CheckAddr(addr), "allowPrivateAddresses")
		wantDenied(t, "a name for "+address, opened.PublicOnly().checkResolved("hooks.example.com", addr), "allowPrivateAddresses")
	}
	if !opened.PublicOnly().AllowHTTP {
		t.Error("plain http is a matter for the namespace, and must stay as it is")
	}
}
