package egress

import (
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/net/idna"
)

var (
	// Underscores, and hyphens as in "r3--edge", break the rules for host names
	// but are in use; hostName checks the characters instead.
	hostProfile = idna.New(idna.MapForLookup(), idna.BidiRule(), idna.StrictDomainName(false), idna.CheckHyphens(false))
	hostName    = regexp.MustCompile(`^[a-z0-9_-]{1,63}(\.[a-z0-9_-]{1,63})*\.?$`)
	number      = regexp.MustCompile(`^([0-9]+|0x[0-9a-f]*)$`)
)

const maxHostLength = 253

// ParseURL reads an http or https URL, gives its host one spelling, percent-encodes what a request
// line cannot hold, and drops its fragment. Errors never quote the URL, which may come from a Secret.
func ParseURL(raw string) (*url.URL, error) {
	raw = strings.TrimSpace(raw)
	if raw == "" {
		return nil, errors.New("URL is empty; write one such as https://example.com/hooks")
	}
	if strings.ContainsFunc(raw, unicode.IsControl) {
		return nil, errors.New("URL contains a control character, such as a line break or NUL; remove it")
	}
	origin, rest := cutAuthority(raw)
	u, err := url.Parse(origin)
	if err != nil && strings.Contains(raw, "@") || err == nil && endsInLogin(u, rest) {
		return nil, errLogin
	}
	if err != nil {
		// Not wrapped: even the inner error quotes parts of the URL.
		return nil, errors.New("URL is malformed; write it as https://host:port/path, with a numeric port if any, and percent-encode special characters")
	}
	if u.Scheme != "http" && u.Scheme != "https" {
		return nil, errors.New("URL must start with https:// or http://")
	}
	if u.Host, err = canonicalAuthority(u); err != nil && strings.Contains(rest, "@") {
		return nil, fmt.Errorf("%w; if it has a password, percent-encode any #, / or ? in that", err)
	} else if err != nil {
		return nil, err
	}
	target, _, _ := strings.Cut(rest, "#")
	setTarget(u, target)
	return u, nil
}

// IsLoopback reports whether a URL's host is this machine, so that plain http to it crosses no network.
func IsLoopback(host string) bool {
	address, _ := netip.ParseAddr(host)
	return address.IsLoopback() || host == "localhost"
}

func canonicalAuthority(u *url.URL) (string, error) {
	host, err := canonicalHost(u.Hostname(), strings.HasPrefix(u.Host, "["))
	if err != nil || u.Port() == "" {
		return host, err
	}
	port, err := strconv.ParseUint(u.Port(), 10, 16)
	if err != nil || port == 0 {
		return "", errors.New("URL port must be from 1 to 65535")
	}
	return host + ":" + strconv.FormatUint(port, 10), nil
}

func canonicalHost(host string, bracketed bool) (string, error) {
	if host == "" {
		return "", errors.New("URL has no host; write one such as https://example.com/hooks")
	}
	if bracketed {
		addr, err := netip.ParseAddr(host)
		if err != nil || !addr.Is6() || addr.Zone() != "" {
			return "", errors.New("URL host in brackets must be an IPv6 address without a zone")
		}
		return "[" + addr.String() + "]", nil
	}
	readable := utf8.ValidString(host) // idna would encode a stray byte as U+FFFD
	host, err := hostProfile.ToASCII(host)
	if err != nil || !readable || !hostName.MatchString(host) || len(strings.TrimSuffix(host, ".")) > maxHostLength {
		return "", errors.New("URL host is not a valid DNS name, IPv4 address or IPv6 address in brackets")
	}
	// Resolvers disagree on what 0x7f.1 or 0177.0.0.1 means.
	if _, err := netip.ParseAddr(host); err != nil && number.MatchString(lastLabel(host)) {
		return "", errors.New("URL host is numeric but not a standard IPv4 address; write four decimal numbers from 0 to 255, without leading zeros")
	}
	return host, nil
}
