package service

import (
	"encoding/json"
	"time"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/endpoint"
	"outhook.dev/outhook/internal/event"
	"outhook.dev/outhook/internal/tenant"
)

// EventTypes returns the catalogue.
func (s *Session) EventTypes() ([]EventType, error) {
	if err := s.allow(tenant.ScopeRead); err != nil {
		return nil, err
	}
	sample := s.blankWebhook()
	sample.Name = "ep-example"
	shape, problem := endpoint.BodyShape(sample)
	types := make([]EventType, len(s.Portal.Spec.EventTypes))
	for i, t := range s.Portal.Spec.EventTypes {
		if types[i] = (EventType{Name: t.Name, Description: t.Description}); t.Example == nil {
			continue
		}
		types[i].Example = json.RawMessage(t.Example.Raw)
		if e, err := event.FromAPI(s.exampleEvent(t)); err == nil && problem == nil {
			e.Default("evt_example", time.Now().Truncate(time.Second))
			body, _ := shape(e) // an example that the template fails on is shown by its data alone
			types[i].ExampleBody = string(body)
		}
	}
	return types, nil
}

func (s *Session) exampleEvent(t v1alpha1.EventType) *v1alpha1.Event {
	data := "{}"
	if t.Example != nil && len(t.Example.Raw) > 0 {
		data = string(t.Example.Raw)
	}
	return &v1alpha1.Event{Type: t.Name, Tenant: s.Tenant, RawData: &data}
}
