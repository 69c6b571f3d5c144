package egress

import "fmt"

// DeniedError is a refusal by a Policy. It names at most the host of a URL,
// because the rest may be secret.
type DeniedError struct {
	target, cause, fix string
	// problem is what is wrong with the annotation that could have allowed it.
	problem string
}

// Error says what was refused, why, and how to allow it.
func (e *DeniedError) Error() string {
	message := fmt.Sprintf("%s is refused: %s; %s", e.target, e.cause, e.fix)
	if e.problem != "" {
		message += "; " + e.problem
	}
	return message
}

func (p Policy) denyHTTP() *DeniedError {
	return &DeniedError{
		target: "plain http",
		cause:  "it is not encrypted",
		fix: "use https, or have a cluster admin annotate the namespace with " + AnnotationAllowHTTP +
			"=true or, where it has no such annotation, run Outhook with --allow-http",
		problem: p.httpProblem,
	}
}

func (p Policy) denyRange(target, cause, cidr string) *DeniedError {
	if p.publicOnly {
		return &DeniedError{target: target, cause: cause,
			fix: "a portal's tenants reach only public addresses, unless the namespace's WebhookPortal sets allowPrivateAddresses"}
	}
	return &DeniedError{
		target: target,
		cause:  cause,
		fix: fmt.Sprintf("a cluster admin can run Outhook with --allow-cidr=%s, or annotate the namespace with %s=%s (within --grantable-cidr)",
			cidr, AnnotationAllowCIDRs, cidr),
		problem: p.cidrProblem,
	}
}
