package source

import (
	"fmt"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/event"
	"outhook.dev/outhook/internal/expr"
)

// Preview returns the event, without id and time, that an object causes when the source first sees it
// change: with no oldObject and, under spec.changes, for the first of those. It says why if there is none.
func (r *Rule) Preview(o *Object) (e *event.Event, whyNot string, err error) {
	slim(o)
	var change v1alpha1.Change
	switch {
	case !r.selects(o):
		return nil, "spec.selector does not match its labels", nil
	case r.when == nil:
		change = r.source.Spec.Changes[0]
	default:
		if holds, err := r.when.Bool(expr.Change{Object: o.Object}); err != nil {
			return nil, fmt.Sprintf("spec.when fails, which counts as false: %v", err), nil
		} else if !holds {
			return nil, "spec.when is false", nil
		}
	}
	e, err = r.newEvent(o, nil, change)
	return e, "", err
}
