package egress

import (
	"cmp"
	"net/netip"
	"net/url"
	"strconv"
)

// Service is one port of a Kubernetes Service, which one Webhook may reach without a range.
type Service struct {
	// Scheme is http or https.
	Scheme string
	// Host is the name that requests and TLS use. It is never looked up.
	Host Host
	// Addrs are the cluster IPs, the primary family's first.
	Addrs []netip.Addr
}

// URL returns the URL of a path on the Service. The path may end in a query.
func (s *Service) URL(path string) *url.URL {
	u := &url.URL{Scheme: s.Scheme, Host: s.Host.Name}
	if strconv.Itoa(int(s.Host.Port)) != defaultPorts[s.Scheme] {
		u.Host = s.Host.String()
	}
	setTarget(u, cmp.Or(path, "/"))
	return u
}

// CheckService refuses the policy's Service, which must be set, where its label is not enough.
func (p Policy) CheckService() error {
	switch target := p.Service.Host.Name; {
	case p.publicOnly:
		return denyTenant(target, "it is a Service")
	case p.Service.Scheme == "http" && p.httpForbidden:
		return &DeniedError{
			target:  "plain http to " + target,
			cause:   "the namespace's annotation " + AnnotationAllowHTTP + " forbids it",
			fix:     "use a port with https, or have a cluster admin remove the annotation",
			problem: p.httpProblem,
		}
	}
	return nil
}

// isService reports whether a connection to host goes to the policy's Service.
func (p Policy) isService(host Host) bool { return p.Service != nil && p.Service.Host == host }

// checkRequest judges a request that is about to be sent.
func (p Policy) checkRequest(u *url.URL) error {
	if p.isService(hostOf(u)) && u.Scheme == p.Service.Scheme {
		return p.CheckService()
	}
	return p.CheckURL(u)
}
