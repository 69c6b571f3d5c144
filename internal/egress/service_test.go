package egress

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"net/url"
	"strings"
	"testing"
	"testing/synctest"
)

var errRefused = errors.New("connection refused")

// lookups answers every name alike, and notes the names.
type lookups struct {
	answer string
	asked  []string
}

func (l *lookups) LookupNetIP(ctx context.Context, network, host string) ([]netip.Addr, error) {
	l.asked = append(l.asked, host)
	return answering(l.answer).LookupNetIP(ctx, network, host)
}

// tryURL requests a URL over a network that connects nowhere. It returns the names that were looked
// up, the addresses that were dialled, and any error but the failure of those.
func tryURL(t *testing.T, p Policy, proxy *url.URL, target, answer string) (asked, dialled string, err error) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		resolver := &lookups{answer: answer}
		n := Network{Resolver: resolver, Proxy: proxy, Dial: func(_ context.Context, _, address string) (net.Conn, error) {
			dialled = strings.TrimSpace(dialled + " " + address)
			return nil, errRefused
		}}
		if _, err = get(t, n.Transport(p, nil, 1), target); errors.Is(err, errRefused) {
			err = nil
		}
		asked = strings.Join(resolver.asked, " ")
	})
	return asked, dialled, err
}

func withBilling(p Policy, scheme string, port uint16) Policy {
	p.Service = &Service{Scheme: scheme, Host: Host{"billing.shop.svc", port},
		Addrs: []netip.Addr{netip.MustParseAddr("10.96.0.7"), netip.MustParseAddr("fd00::7")}}
	return p
}

func TestAServiceOpensOnePortOfItsClusterIPsAndNothingElse(t *testing.T) {
	plain := withBilling(Policy{}, "http", 8080)
	forbidden := Rules{AllowHTTP: true}.For(map[string]string{AnnotationAllowHTTP: "false"})
	for _, tc := range []struct {
		policy               Policy
		url, dialled, denied string
	}{
		{plain, "http://billing.shop.svc:8080/a", "10.96.0.7:8080 [fd00::7]:8080", ""},
		{withBilling(Policy{}, "http", 80), "http://billing.shop.svc", "10.96.0.7:80 [fd00::7]:80", ""},
		{withBilling(forbidden, "https", 443), "https://billing.shop.svc", "10.96.0.7:443 [fd00::7]:443", ""},
		{plain, "https://billing.shop.svc:8080", "", "private"},
		{plain, "https://billing.shop.svc:8081", "", "private"},
		{plain, "http://billing.shop.svc:8081", "", "--allow-http"},
		{plain, "https://10.96.0.7:8080", "", "private"},
		{plain, "https://other.shop.svc:8080", "", "spec.service"},
		{plain.PublicOnly(), "http://billing.shop.svc:8080", "", "allowPrivateAddresses"},
		{withBilling(forbidden, "http", 80), "http://billing.shop.svc", "", AnnotationAllowHTTP + " forbids"},
		{withBilling(Rules{}.For(map[string]string{AnnotationAllowHTTP: "no"}), "http", 80), "http://billing.shop.svc", "", `must be "true" or "false"`},
	} {
		asked, dialled, err := tryURL(t, tc.policy, nil, tc.url, "10.96.0.7")
		wantDenied(t, tc.url, err, tc.denied)
		if dialled != tc.dialled || dialled != "" && asked != "" {
			t.Errorf("%s: looked up %q and dialled %q, want only %q dialled", tc.url, asked, dialled, tc.dialled)
		}
	}
}

func TestOnlyAServiceBypassesTheProxy(t *testing.T) {
	proxy, policy := &url.URL{Scheme: "http", Host: "proxy.test:3128"}, withBilling(Policy{}, "https", 443)
	for target, want := range map[string]string{"https://billing.shop.svc": "10.96.0.7:443 [fd00::7]:443", "https://login.test": "proxy.test:3128"} {
		if _, dialled, err := tryURL(t, policy, proxy, target, "1.1.1.1"); dialled != want || err != nil {
			t.Errorf("%s: dialled %q (%v), want %q", target, dialled, err, want)
		}
	}
}

func TestAURLThatNamesTheServiceStillNeedsItsRange(t *testing.T) {
	u := &url.URL{Scheme: "https", Host: "billing.shop.svc", Path: "/token"}
	wantDenied(t, "without a range", withBilling(Policy{}, "https", 443).CheckURL(u), "--allow-cidr=10.96.0.7/32")
	wantDenied(t, "with one family's", withBilling(Policy{Allowed: prefixes("10.0.0.0/8")}, "https", 443).CheckURL(u), "fd00::7")
	wantDenied(t, "with both", withBilling(Policy{Allowed: prefixes("10.0.0.0/8 fd00::/8")}, "https", 443).CheckURL(u), "")
}
