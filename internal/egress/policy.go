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

// Policy says where a Webhook may send. The zero Policy allows only https
// to public addresses.
type Policy struct {
	// AllowHTTP permits plain http.
	AllowHTTP bool
	// Allowed lists the ranges that are reachable although they are not public.
	Allowed []netip.Prefix
	// Hosts lists the names that may lead to private addresses.
	Hosts []Host
	// Service is the one that the Webhook names, if it can be sent to. If not, ServiceProblem may say why.
	Service        *Service
	ServiceProblem error

	// What is wrong with each namespace annotation, for refusals to repeat.
	httpProblem, cidrProblem string
	// publicOnly is set where no flag or annotation can open a range.
	publicOnly bool
	// httpForbidden is set where the namespace's admin refuses plain http, even to a Service.
	httpForbidden bool

	// host is where a connection is to go, and allowedName the entry of Hosts for it, if any. See towards.
	host        Host
	allowedName string
}

// PublicOnly returns the policy without its private ranges and hosts, for URLs that a portal's
// tenants choose. It refuses a Service too.
func (p Policy) PublicOnly() Policy {
	p.Allowed, p.Hosts, p.cidrProblem, p.publicOnly = nil, nil, "", true
	return p
}

// CheckURL refuses what can be refused without DNS: the scheme, a literal
// address, or a name that cannot lead to an allowed address. The policy's Service opens no URL.
func (p Policy) CheckURL(u *url.URL) error {
	switch {
	case u.Scheme == "http" && !p.AllowHTTP:
		return p.denyHTTP()
	case u.Scheme != "http" && u.Scheme != "https":
		return &DeniedError{target: "the URL", cause: "its scheme is neither https nor http", fix: "use https"}
	}
	host := hostOf(u)
	if p = p.towards(host); p.isService(host) {
		// A transport cannot tell this URL's connections from the Service's, and would dial these.
		for _, addr := range p.Service.Addrs {
			if err := p.checkResolved(host.Name, addr); err != nil {
				return err
			}
		}
	}
	return p.checkHost(host.Name)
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
			return p.denyAddr(addr, fmt.Sprintf("it is the %s form of %s, which is %s", form, inner, kind), inner)
		}
	}
	if kind := specialPurpose(addr); kind != "" && !p.allows(addr) {
		return p.denyAddr(addr, "it is "+kind, addr)
	}
	return nil
}

func (p Policy) checkHost(host string) error {
	if addr, err := netip.ParseAddr(host); err == nil {
		return p.CheckAddr(addr)
	}
	switch {
	case p.allowedName != "":
	case inDomain(host, "localhost") && !slices.ContainsFunc(p.Allowed, hasLoopback):
		return p.denyName("it names the loopback address", "127.0.0.1/32")
	case isPrivateName(host) && len(p.Allowed) == 0:
		return p.denyName("it is a name on a private network", "<its range>")
	}
	return nil
}

// checkResolved judges an address that DNS gave for host.
func (p Policy) checkResolved(host string, addr netip.Addr) error {
	denied := p.checkAddr(addr)
	if denied == nil && isPrivateName(host) && !p.allows(addr) {
		denied = p.denyAddr(addr, "a name on a private network may reach only allowed ranges", addr)
	}
	if denied == nil {
		return nil
	}
	denied.target = fmt.Sprintf("%s (%s)", host, denied.target)
	return denied
}

func (p Policy) allows(addr netip.Addr) bool {
	return p.allowedName != "" && nameMayReach(p.allowedName, addr) ||
		slices.ContainsFunc(p.Allowed, func(r netip.Prefix) bool { return r.Contains(addr) })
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
