package egress

import (
	"fmt"
	"strings"
	"testing"
)

func allowingHosts(t *testing.T, list string) Policy {
	t.Helper()
	var rules Rules
	for field := range strings.FieldsSeq(list) {
		host, err := ParseHost(field)
		if err != nil {
			t.Fatal(err)
		}
		rules.Hosts = append(rules.Hosts, host)
	}
	return rules.For(nil)
}

func TestParseHostTakesOneExactName(t *testing.T) {
	for in, want := range map[string]string{
		" CI.Corp.Example ": "ci.corp.example", "ci.corp.:08443": "ci.corp.:8443", "Bücher.internal": "xn--bcher-kva.internal", "my_host": "my_host",
	} {
		if got, err := ParseHost(in); err != nil || got.String() != want {
			t.Errorf("ParseHost(%q) = %v, %v; want %s", in, got, err, want)
		}
	}
	for want, list := range map[string][]string{
		"--allow-cidr": {"10.0.0.1", "10.0.0.1:443", "10.0.0.0/8", "fd00::1", "[fd00::1]:443"},
		"exact":        {"", "*.corp", ".corp", "https://ci.corp", "ci.corp/hooks", "ci.corp:", "ci.corp:0", "ci.corp:65536", "u@ci.corp", "0x7f.1"},
	} {
		for _, in := range list {
			if _, err := ParseHost(in); !strings.Contains(fmt.Sprint(err), want) {
				t.Errorf("ParseHost(%q) = %v, want an error that says %q", in, err, want)
			}
		}
	}
}

func TestAnAllowedHostOpensThatNameAlone(t *testing.T) {
	policy := allowingHosts(t, "ci.corp db.internal:8443 hooks.shop.svc.cluster.local. localhost:9000")
	for _, tc := range []struct{ url, answer, asked, dialled, denied string }{
		{"https://ci.corp:81", "10.0.0.1 fd00::1 100.64.0.1 1.1.1.1", "ci.corp", "10.0.0.1:81 [fd00::1]:81 100.64.0.1:81 1.1.1.1:81", ""},
		{"https://ci.corp.", "10.0.0.1", "ci.corp", "10.0.0.1:443", ""},
		{"https://hooks.shop.svc.cluster.local", "10.0.0.1", "hooks.shop.svc.cluster.local.", "10.0.0.1:443", ""},
		{"https://db.internal:8443", "169.254.169.254 10.0.0.1", "db.internal", "10.0.0.1:8443", ""},
		{"https://localhost:9000", "10.0.0.1 127.0.0.1 ::1", "localhost", "127.0.0.1:9000 [::1]:9000", ""},
		{"https://db.internal", "10.0.0.1", "", "", "--allow-host=db.internal:443"},
		{"https://localhost:9001", "127.0.0.1", "", "", "--allow-host=localhost:9001"},
		{"https://a.ci.corp", "10.0.0.1", "a.ci.corp", "", "--allow-host=a.ci.corp:443 or --allow-cidr=10.0.0.1/32"},
		{"https://10.0.0.1", "", "", "", "with --allow-cidr=10.0.0.1/32"},
		{"http://ci.corp", "10.0.0.1", "", "", "--allow-http"},
	} {
		asked, dialled, err := tryURL(t, policy, nil, tc.url, tc.answer)
		wantDenied(t, tc.url, err, tc.denied)
		if asked != tc.asked || dialled != tc.dialled {
			t.Errorf("%s: looked up %q and dialled %q, want %q and %q", tc.url, asked, dialled, tc.asked, tc.dialled)
		}
	}
}

func TestAnAllowedHostsDNSCannotLeadToTheMachineOrItsCloud(t *testing.T) {
	policy := allowingHosts(t, "ci.corp")
	for answer := range strings.FieldsSeq(`127.0.0.1 ::1 0.0.0.0 :: 169.254.169.254 fe80::1 224.0.0.1 192.0.0.192 100.100.100.200
		168.63.129.16 fd00:ec2::254 fd00:ec2::23 fd20:ce::254 ::ffff:169.254.169.254 64:ff9b::169.254.169.254 fd00::5efe:127.0.0.1`) {
		_, dialled, err := tryURL(t, policy, nil, "https://ci.corp", answer)
		if wantDenied(t, answer, err, "with --allow-cidr="); dialled != "" {
			t.Errorf("%s was dialled", dialled)
		}
	}
	policy.Allowed = prefixes("127.0.0.1/32")
	if _, dialled, err := tryURL(t, policy, nil, "https://ci.corp", "127.0.0.1"); dialled != "127.0.0.1:443" {
		t.Errorf("with a range for it, dialled %q (%v)", dialled, err)
	}
}

func TestPublicOnlyClosesEveryHostThatWasOpened(t *testing.T) {
	for _, name := range []string{"ci.corp", "db.internal"} {
		_, _, err := tryURL(t, allowingHosts(t, name).PublicOnly(), nil, "https://"+name, "10.0.0.1")
		wantDenied(t, name, err, "allowPrivateAddresses")
	}
}
