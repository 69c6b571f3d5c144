package explain

import (
	"fmt"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/event"
	"outhook.dev/outhook/internal/expr"
	"outhook.dev/outhook/internal/match"
)

// Mismatch says why a Webhook does not want an event, or returns "". An error is the filter's.
func Mismatch(w *v1alpha1.Webhook, e *event.Event) (string, error) {
	switch spec := &w.Spec; {
	case !match.Tenant(spec.Tenant, e.Tenant):
		return fmt.Sprintf("spec.tenant is %q, and the event's tenant is %q", spec.Tenant, e.Tenant), nil
	case !match.Type(spec.Events, e.Type):
		return fmt.Sprintf("spec.events %q does not select the type %q", spec.Events, e.Type), nil
	case !match.Subject(w, e.Subject):
		return fmt.Sprintf("spec.subjects does not list the subject %q", e.Subject), nil
	}
	filter, err := expr.CompileFilter(w)
	if err != nil {
		return "", fmt.Errorf("spec.filter: %w", err)
	}
	wanted, err := filter.Accepts(expr.NewEvent(e))
	if err != nil {
		return "", fmt.Errorf("spec.filter failed on this event: %w", err)
	}
	if !wanted {
		return "spec.filter is false: " + w.Spec.Filter, nil
	}
	return "", nil
}
