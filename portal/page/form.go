package page

import (
	"fmt"
	"net/url"
	"slices"
	"strings"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/portal/service"
)

// endpointForm is what a customer has typed, or is given to edit.
type endpointForm struct {
	url, description string
	// picked is true if the customer chooses event types, and false to take all.
	picked           bool
	events, subjects []string
	headers          []headerRow

	// editing is nil for a new endpoint.
	editing *service.Webhook
	problem *service.Error
}

type headerRow struct{ name, value string }

func formOf(w *service.Webhook) endpointForm {
	f := endpointForm{url: w.URL, description: w.Description, picked: len(w.Events) > 0, events: w.Events, subjects: w.Subjects, editing: w}
	for _, name := range w.HeaderNames {
		f.headers = append(f.headers, headerRow{name: name})
	}
	return f
}

// readForm takes event types from the catalogue's checkboxes or, without a catalogue, from a text.
func readForm(values url.Values, editing *service.Webhook) endpointForm {
	f := endpointForm{
		url:         strings.TrimSpace(values.Get("url")),
		description: strings.TrimSpace(values.Get("description")),
		picked:      values.Get("receive") == "picked",
		events:      append(slices.Clone(values["event"]), splitList(values.Get("events"), "\n,")...),
		subjects:    splitList(values.Get("subjects"), "\n"),
		editing:     editing,
	}
	typed := values["header_value"]
	for i, name := range values["header_name"] {
		row := headerRow{name: strings.TrimSpace(name)}
		if i < len(typed) {
			row.value = strings.TrimSpace(typed[i])
		}
		if row != (headerRow{}) {
			f.headers = append(f.headers, row)
		}
	}
	return f
}

// splitList returns a text's items, each once and without the space around it.
func splitList(text, separators string) []string {
	items, seen := []string{}, map[string]bool{"": true}
	for item := range strings.FieldsFuncSeq(text, func(r rune) bool { return strings.ContainsRune(separators, r) }) {
		if item = strings.TrimSpace(item); !seen[item] {
			items, seen[item] = append(items, item), true
		}
	}
	return items
}

// check refuses what only a form can get wrong. The service checks the rest.
func (f endpointForm) check() error {
	if f.picked && len(f.events) == 0 {
		return fieldError("events", "Choose at least one event type.")
	}
	seen := map[string]bool{}
	for _, h := range f.headers {
		switch name := strings.ToLower(h.name); {
		case name == "":
			return fieldError("headers", "Give each header a name.")
		case seen[name]:
			return fieldError("headers", fmt.Sprintf("The header %.80s is there twice. Join its values with a comma.", h.name))
		case h.value == "" && !f.stored(h):
			return fieldError("headers", fmt.Sprintf("Give the header %.80s a value.", h.name))
		default:
			seen[name] = true
		}
	}
	return nil
}

// stored reports whether the endpoint has a value for a header, which an empty field keeps.
func (f endpointForm) stored(h headerRow) bool {
	return f.editing != nil && slices.Contains(f.editing.HeaderNames, h.name)
}

func (f endpointForm) newWebhook() service.NewWebhook {
	w := service.NewWebhook{URL: f.url, Description: &f.description, Events: []string{}, Subjects: f.subjects, Headers: map[string]string{}}
	if f.picked {
		w.Events = f.events
	}
	for _, h := range f.headers {
		w.Headers[h.name] = h.value
	}
	return w
}

// change holds only what differs from the endpoint.
func (f endpointForm) change() service.WebhookChange {
	var c service.WebhookChange
	typed, shown := f.newWebhook(), formOf(f.editing)
	if f.url != shown.url && !f.editing.URLLocked {
		c.URL = &typed.URL
	}
	if f.description != shown.description {
		c.Description = typed.Description
	}
	if !slices.Equal(slices.Sorted(slices.Values(typed.Events)), slices.Sorted(slices.Values(shown.events))) {
		c.Events = &typed.Events
	}
	if !slices.Equal(f.subjects, shown.subjects) {
		c.Subjects = &typed.Subjects
	}
	if !slices.Equal(f.headers, shown.headers) {
		c.Headers = &typed.Headers
	}
	return c
}

// faultyField returns the field that the problem is shown at, or "" if it is about the whole form.
func (f endpointForm) faultyField() string {
	if f.problem == nil {
		return ""
	}
	if f.problem.Code == service.CodeTestFailed {
		return "url"
	}
	for _, field := range []string{"url", "description", "events", "subjects", "headers"} {
		if strings.HasPrefix(f.problem.Details.Field, field) {
			return field
		}
	}
	return ""
}

// problemAt returns the problem if it belongs to a field.
func (f endpointForm) problemAt(field string) *service.Error {
	if f.faultyField() == field {
		return f.problem
	}
	return nil
}

// choices returns the catalogue, and after it what the endpoint has asked for besides, such as a
// pattern that was set through the API. Saving the form would otherwise drop those.
func (f endpointForm) choices(catalogue []v1alpha1.EventType) []v1alpha1.EventType {
	choices := slices.Clone(catalogue)
	if f.editing != nil {
		for _, name := range f.editing.Events {
			if !slices.ContainsFunc(choices, func(t v1alpha1.EventType) bool { return t.Name == name }) {
				choices = append(choices, v1alpha1.EventType{Name: name})
			}
		}
	}
	return choices
}
