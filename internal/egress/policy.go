// Package egress keeps webhooks out of the private network.
//
// Rules.For gives a namespace its Policy. ParseURL and Policy.CheckURL judge a
// URL without DNS, and Network.Transport judges every address that is dialled.
// Each refusal is a *DeniedError.
package egress

import (
	"fmt"
	"net/netip"
	"net/url"
	"slices"
	"strings"
)

// Policy says where one namespace may send. The zero Policy allows only https
// to public addresses.
type Policy struct {
	// AllowHTTP permits plain http.
	AllowHTTP bool
	// Allowed lists the ranges that are reachable although they are not public.
	Allowed []netip.Prefix

	// What is wrong with each namespace annotation, for refusals to repeat.
	httpProblem, cidrProblem string
	// publicOnly is set where no flag or annotation can open a range.
	publicOnly bool
}

// PublicOnly returns the policy without its private ranges, for URLs that a portal's tenants choose.
func (p Policy) PublicOnly() Policy {
	p.Allowed, p.cidrProblem, p.publicOnly = nil, "", true
	return p
}

// CheckURL refuses what can be refused without DNS: the scheme, a literal
// address, or a name that cannot lead to an allowed address.
func (p Policy) CheckURL(u *url.URL) error {
	switch {
	case u.Scheme == "http" && !p.AllowHTTP:
		return p.denyHTTP()
	case u.Scheme != "http" && u.Scheme != "https":
		return &DeniedError{target: "the URL", cause: "its scheme is neither https nor http", fix: "use https"}
	}
	return p.checkHost(u.Hostname())
}

// CheckAddr refuses an address that is neither public nor in Allowed. An IPv6
// address that carries an IPv4 address is refused whenever that one is.
func (p Policy) CheckAddr(addr netip.Addr) error {
	if denied := p.checkAddr(addr); denied != nil {
		return denied
	}
	return nil
}

func (p Policy) checkAddr(addr netip.Addr) *DeniedError {
	if !addr.IsValid() {
		return &DeniedError{target: "the address", cause: "it is not an IP address", fix: "check the URL's host"}
	}
	addr = plain(addr)
	if inner, form := embeddedIPv4(addr); inner.IsValid() {
		if kind := specialPurpose(inner); kind != "" && !p.allows(inner) {
			return p.denyRange(addr.String(), fmt.Sprintf("it is the %s form of %s, which is %s", form, inner, kind), single(inner))
		}
	}
	if kind := specialPurpose(addr); kind != "" && !p.allows(addr) {
		return p.denyRange(addr.String(), "it is "+kind, single(addr))
	}
	return nil
}

func (p Policy) checkHost(host string) error {
	if addr, err := netip.ParseAddr(host); err == nil {
		return p.CheckAddr(addr)
	}
	switch {
	case inDomain(host, "localhost") && !slices.ContainsFunc(p.Allowed, hasLoopback):
		return p.denyRange(host, "it names the loopback address", "127.0.0.1/32")
	case isPrivateName(host) && len(p.Allowed) == 0:
		return p.denyRange(host, "it is a name on a private network", "<its range>")
	}
	return nil
}

// checkResolved judges an address that DNS gave for host.
func (p Policy) checkResolved(host string, addr netip.Addr) error {
	denied := p.checkAddr(addr)
	if denied == nil && isPrivateName(host) && !p.allows(addr) {
		denied = p.denyRange(addr.String(), "a name on a private network may reach only allowed ranges", single(addr))
	}
	if denied == nil {
		return nil
	}
	denied.target = fmt.Sprintf("%s (%s)", host, denied.target)
	return denied
}

func (p Policy) allows(addr netip.Addr) bool {
	return slices.ContainsFunc(p.Allowed, func(r netip.Prefix) bool { return r.Contains(addr) })
}

func hasLoopback(r netip.Prefix) bool {
	return r.Overlaps(loopback4) || r.Contains(netip.IPv6Loopback())
}

func isPrivateName(host string) bool {
	return inDomain(host, "localhost") || inDomain(host, "local") || inDomain(host, "internal")
}

// inDomain reports whether the last label of host is top.
func inDomain(host, top string) bool {
	return strings.EqualFold(lastLabel(host), top)
}

func lastLabel(host string) string {
	host = strings.TrimRight(host, ".")
	return host[strings.LastIndexByte(host, '.')+1:]
}

// plain drops the zone and the IPv4 mapping: with either, no prefix matches.
func plain(addr netip.Addr) netip.Addr {
	return addr.WithZone("").Unmap()
}

func single(addr netip.Addr) string {
	return netip.PrefixFrom(addr, addr.BitLen()).String()
}
