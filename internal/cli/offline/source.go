package offline

import (
	"fmt"

	"outhook.dev/outhook/internal/event"
	"outhook.dev/outhook/internal/source"
)

// SourceEvents returns the events that the Sources would publish about the objects of their kinds, in
// whichever namespace. passedOver says why each other such object causes none.
func (o *Objects) SourceEvents() (events []*event.Event, passedOver []string, err error) {
	for _, s := range o.Sources {
		rule, problem := source.Compile(s)
		if problem != nil {
			return nil, nil, fmt.Errorf("WebhookSource %q: %w", s.Name, problem)
		}
		for _, object := range o.All {
			if object.GroupVersionKind() != rule.Kind {
				continue
			}
			about := fmt.Sprintf("WebhookSource %q makes no event of %s %q", s.Name, object.GetKind(), object.GetName())
			switch e, whyNot, err := rule.Preview(object); {
			case err != nil:
				return nil, nil, fmt.Errorf("%s: %w", about, err)
			case e == nil:
				passedOver = append(passedOver, about+": "+whyNot)
			default:
				events = append(events, e)
			}
		}
	}
	return events, passedOver, nil
}
