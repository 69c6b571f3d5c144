package source

import (
	"encoding/json"
	"fmt"
	"strings"

	"k8s.io/apimachinery/pkg/types"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/event"
	"outhook.dev/outhook/internal/expr"
	"outhook.dev/outhook/internal/text"
)

const maxSubject = 256

// reference is an event's data by default. The rest of an object may be nobody else's business.
type reference struct {
	APIVersion string          `json:"apiVersion"`
	Kind       string          `json:"kind"`
	Namespace  string          `json:"namespace,omitempty"`
	Name       string          `json:"name"`
	UID        types.UID       `json:"uid,omitempty"`
	Change     v1alpha1.Change `json:"change,omitempty"`
}

func sourcePrefix(namespace string) string { return "/namespaces/" + namespace + "/webhooksources/" }

// Of returns the name of the WebhookSource whose event a delivery carries, if any.
func Of(d *v1alpha1.WebhookDelivery) (name string, ok bool) {
	if d.Spec.Event == nil {
		return "", false
	}
	return strings.CutPrefix(d.Spec.Event.Source, sourcePrefix(d.Namespace))
}

// newEvent returns the event about a change, without its id and time. old may be nil.
func (r *Rule) newEvent(o, old *Object, change v1alpha1.Change) (e *event.Event, err error) {
	input := expr.Change{Object: o.Object, OldObject: content(old), Kind: change}
	e = &event.Event{Type: r.source.Spec.Event.Type, Source: sourcePrefix(r.source.Namespace) + r.source.Name}
	if r.subject == nil {
		e.Subject = text.Excerpt([]byte(r.nameOf(o)), maxSubject)
	} else if e.Subject, err = r.subject.Text(input); err != nil {
		return nil, fmt.Errorf("spec.event.subject: %w", err)
	}
	if r.tenant != nil {
		if e.Tenant, err = r.tenant.Text(input); err != nil {
			return nil, fmt.Errorf("spec.event.tenant: %w", err)
		}
	}
	if r.data == nil {
		e.Data, err = json.Marshal(reference{o.GetAPIVersion(), o.GetKind(), o.GetNamespace(), o.GetName(), o.GetUID(), change})
	} else {
		e.Data, err = r.data.JSON(input)
	}
	if err == nil && event.DeeperThan(e.Data, v1alpha1.MaxDataDepth) {
		err = fmt.Errorf("it is nested more than %d levels deep", v1alpha1.MaxDataDepth)
	}
	if err != nil {
		return nil, fmt.Errorf("spec.event.data: %w", err)
	}
	if err := e.Validate(); err != nil {
		return nil, fmt.Errorf("spec.event.%w", err)
	}
	return e, nil
}

// nameOf names an object as someone in the source's namespace would.
func (r *Rule) nameOf(o *Object) string {
	if namespace := o.GetNamespace(); namespace != "" && namespace != r.source.Namespace {
		return namespace + "/" + o.GetName()
	}
	return o.GetName()
}
