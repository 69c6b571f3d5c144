package ingest

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"strings"
	"time"

	"github.com/cloudevents/sdk-go/v2/binding"
	cloudevents "github.com/cloudevents/sdk-go/v2/event"
	cehttp "github.com/cloudevents/sdk-go/v2/protocol/http"

	"outhook.dev/outhook/internal/event"
)

func binaryCloudEvent(header http.Header, body []byte) (*event.Event, error) {
	ce, err := binding.ToEvent(context.Background(), cehttp.NewMessage(header, nil))
	if errors.Is(err, binding.ErrUnknownEncoding) {
		return nil, errors.New("header Ce-Specversion: must be 1.0")
	}
	if err != nil {
		return nil, invalidCloudEvent(err)
	}
	if len(body) > 0 {
		ce.DataEncoded = body
	}
	return fromCloudEvent(ce)
}

func structuredCloudEvent(body []byte) (*event.Event, error) {
	if err := event.CheckJSON(body); err != nil {
		return nil, err
	}
	var ce cloudevents.Event
	if err := ce.UnmarshalJSON(body); err != nil {
		return nil, invalidCloudEvent(err)
	}
	// The SDK keeps the space before JSON data, and unquotes it for media types that end in +json.
	if contentType := ce.DataContentType(); !ce.DataBase64 && (contentType == "" || event.IsJSONMediaType(contentType)) {
		var exact struct {
			Data json.RawMessage `json:"data"`
		}
		if err := json.Unmarshal(body, &exact); err != nil {
			return nil, invalidCloudEvent(err)
		}
		ce.DataEncoded = exact.Data
	}
	return fromCloudEvent(&ce)
}

// fromCloudEvent takes the tenant and the trace context from their extensions, and the others as attributes.
func fromCloudEvent(ce *cloudevents.Event) (*event.Event, error) {
	if err := ce.Validate(); err != nil {
		return nil, invalidCloudEvent(err)
	}
	e := &event.Event{
		ID: ce.ID(), Type: ce.Type(), Source: ce.Source(), Subject: ce.Subject(),
		ContentType: ce.DataContentType(), Data: ce.DataEncoded,
	}
	if !ce.Time().IsZero() {
		e.Time = ce.Time().Format(time.RFC3339Nano)
	}
	attributes := map[string]any{}
	maps.Copy(attributes, ce.Extensions())
	if tenant, ok := attributes["tenant"]; ok {
		e.Tenant = fmt.Sprint(tenant)
		delete(attributes, "tenant")
	}
	parent, _ := attributes[event.TraceParent].(string)
	state, _ := attributes[event.TraceState].(string)
	e.Trace = event.ParseTrace(parent, state)
	delete(attributes, event.TraceParent)
	delete(attributes, event.TraceState)
	if schema := ce.DataSchema(); schema != "" {
		attributes["dataschema"] = schema
	}
	encoded, err := json.Marshal(attributes)
	if err != nil {
		return nil, invalidCloudEvent(err)
	}
	if err := e.SetAttributes(encoded); err != nil {
		return nil, err
	}
	return e, e.Validate()
}

func invalidCloudEvent(err error) error {
	return fmt.Errorf("invalid CloudEvent: %.500s", strings.ReplaceAll(strings.TrimSpace(err.Error()), "\n", "; "))
}
