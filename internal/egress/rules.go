package egress

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"unicode"
)

// Annotations that a cluster admin sets on a namespace.
const (
	// AnnotationAllowHTTP is "true" or "false", and overrides Rules.AllowHTTP.
	AnnotationAllowHTTP = "outhook.dev/allow-http"
	// AnnotationAllowCIDRs adds ranges, separated by commas or spaces. Each must
	// lie within one of Rules.Grantable.
	AnnotationAllowCIDRs = "outhook.dev/allow-cidrs"
)

// Rules are the cluster-wide settings.
type Rules struct {
	// AllowHTTP is --allow-http.
	AllowHTTP bool
	// Allowed is --allow-cidr: what every namespace may reach.
	Allowed []netip.Prefix
	// Hosts is --allow-host: the private names that every namespace may reach.
	Hosts []Host
	// Grantable is --grantable-cidr: what an annotation may add.
	Grantable []netip.Prefix
}

// For returns the Policy of a namespace with these annotations. A faulty annotation grants nothing,
// and the refusals that it could have prevented say what is wrong with it.
func (r Rules) For(annotations map[string]string) Policy {
	p := Policy{AllowHTTP: r.AllowHTTP, Hosts: r.Hosts}

	if value, ok := annotations[AnnotationAllowHTTP]; ok {
		p.AllowHTTP, p.httpForbidden = value == "true", value != "true"
		if value != "true" && value != "false" {
			p.httpProblem = fmt.Sprintf(`namespace annotation %s is %.64q, but must be "true" or "false"`, AnnotationAllowHTTP, value)
		}
	}

	granted, err := r.grant(annotations[AnnotationAllowCIDRs])
	if err != nil {
		p.cidrProblem = fmt.Sprintf("namespace annotation %s grants nothing: %v", AnnotationAllowCIDRs, err)
	}
	p.Allowed = slices.Concat(r.Allowed, granted)
	return p
}

// grant returns all the ranges in list, or none.
func (r Rules) grant(list string) ([]netip.Prefix, error) {
	var granted []netip.Prefix
	for field := range strings.FieldsFuncSeq(list, func(c rune) bool { return c == ',' || unicode.IsSpace(c) }) {
		want, err := ParsePrefix(field)
		if err != nil {
			return nil, err
		}
		covers := func(g netip.Prefix) bool { return g.Bits() <= want.Bits() && g.Contains(want.Addr()) }
		if !slices.ContainsFunc(r.Grantable, covers) {
			return nil, fmt.Errorf("%s is not within any --grantable-cidr", want)
		}
		granted = append(granted, want)
	}
	return granted, nil
}

// ParsePrefix reads a CIDR range or a single address. It clears the host bits,
// and turns an IPv4-mapped range into IPv4, the form in which addresses are checked.
func ParsePrefix(s string) (netip.Prefix, error) {
	s = strings.TrimSpace(s)
	prefix, _ := netip.ParsePrefix(s) // A failure leaves it invalid.
	if addr, err := netip.ParseAddr(s); err == nil && addr.Zone() == "" {
		prefix = netip.PrefixFrom(addr, addr.BitLen())
	}
	if prefix.Addr().Is4In6() {
		prefix = netip.PrefixFrom(prefix.Addr().Unmap(), prefix.Bits()-96)
	}
	if !prefix.IsValid() {
		return netip.Prefix{}, fmt.Errorf("%.64q is not an IP address or a CIDR range such as 10.0.0.0/8", s)
	}
	return prefix.Masked(), nil
}
