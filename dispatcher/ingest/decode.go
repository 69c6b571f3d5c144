package ingest

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"outhook.dev/outhook/internal/event"
	"outhook.dev/outhook/internal/text"
)

// decode reads the events of a request, and reports whether they came as an array. Any content
// type but those of CloudEvents is taken for JSON: curl's default is a form's.
func decode(header http.Header, body []byte) (events []*event.Event, array bool, err error) {
	mediaType, _, _ := strings.Cut(strings.ToLower(header.Get("Content-Type")), ";")
	mediaType = strings.TrimSpace(mediaType)

	var single *event.Event
	if header.Get("Ce-Specversion") != "" && !strings.HasPrefix(mediaType, "application/cloudevents") {
		single, err = binaryCloudEvent(header, body)
	} else if body, err = text.Decode(body); err == nil {
		switch mediaType {
		case "application/cloudevents+json":
			single, err = structuredCloudEvent(body)
		case "application/cloudevents-batch+json":
			events, err = event.ParseArray(body, structuredCloudEvent)
			array = true
		default:
			events, array, err = event.ParseJSON(body)
		}
	}
	if err != nil {
		return nil, false, err
	}
	if single != nil {
		events = []*event.Event{single}
	}
	if traced := event.TraceFromHeader(header); traced.Parent != "" {
		for _, e := range events {
			e.Trace = cmp.Or(e.Trace, traced) // an event's own context comes before the request's
		}
	}
	if key := header.Get("Idempotency-Key"); key != "" {
		err = applyIdempotencyKey(key, events, array)
	}
	return events, array, err
}

func applyIdempotencyKey(key string, events []*event.Event, array bool) error {
	if array {
		return errors.New("header Idempotency-Key is for a single event; give each event of an array an id instead")
	}
	e := events[0]
	if e.ID != "" && e.ID != key {
		return fmt.Errorf("header Idempotency-Key is %.300q but id is %q; set one, or both alike", key, e.ID)
	}
	e.ID = key
	return e.Validate()
}
