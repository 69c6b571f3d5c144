package ingest

import (
	"encoding/json"
	"net/http"
	"reflect"
	"strconv"
	"strings"
	"time"

	"github.com/danielgtaylor/huma/v2"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/util/intstr"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/event"
	"outhook.dev/outhook/internal/history"
	"outhook.dev/outhook/internal/ingestclient"
)

const jsonType = "application/json"

const overview = `Applications publish events here. The same address serves the log of deliveries, and sends the portal's tests.

Each operation's x-permission is the verb and the resource in the group outhook.dev that the caller's Kubernetes token
needs in the namespace. Answers may gain fields, and errors may gain codes.`

// refusals describes each status of an error, by its codes.
var refusals = map[int]struct{ name, codes string }{
	http.StatusBadRequest:            {"BadRequest", "InvalidEvent, InvalidBody or InvalidQuery."},
	http.StatusUnauthorized:          {"Unauthorized", "Unauthorized."},
	http.StatusForbidden:             {"Forbidden", "Forbidden."},
	http.StatusNotFound:              {"NotFound", "NotFound; or NoHistory or NoDatabase, if the dispatcher lacks the store that the route needs."},
	http.StatusRequestTimeout:        {"Timeout", "Timeout: the body came too slowly."},
	http.StatusConflict:              {"Conflict", "Conflict: the id was used for different content. AlreadyExists: the delivery is an object. AlreadyFinished: it is too late to cancel."},
	http.StatusRequestEntityTooLarge: {"TooLarge", "TooLarge."},
	http.StatusUnsupportedMediaType:  {"UnsupportedEncoding", "UnsupportedEncoding: only gzip is taken."},
	http.StatusTooManyRequests:       {"TooManyRequests", "RateLimited, Busy, InvalidAnnotation, BacklogFull, NamespaceFull, ClusterFull, DatabaseFull or StreamFull."},
	http.StatusServiceUnavailable:    {"Unavailable", "Unavailable."},
}

// bodyRefusals are those of bodies.read.
var bodyRefusals = []int{http.StatusRequestTimeout, http.StatusRequestEntityTooLarge, http.StatusUnsupportedMediaType, http.StatusTooManyRequests}

// describer builds the description from the types that the handlers read and write.
type describer struct{ *huma.OpenAPI }

// operation is one route. Generated clients are named after its id.
type operation struct {
	id, method, path, permission string
	summary, description         string
	parameters                   []*huma.Param
	body                         map[string]*huma.MediaType
	bodyOptional                 bool
	status                       int
	answer                       *huma.Schema
	// refusals are the statuses that it has beside those of every route.
	refusals []int
}

// Describe returns the API's OpenAPI description. A test compares it with the routes.
func Describe() *huma.OpenAPI {
	schemas := huma.NewMapRegistry("#/components/schemas/", schemaName)
	// These write their own JSON, which their fields do not show.
	schemas.RegisterTypeAlias(reflect.TypeFor[metav1.Time](), reflect.TypeFor[time.Time]())
	for _, free := range []reflect.Type{reflect.TypeFor[runtime.RawExtension](), reflect.TypeFor[metav1.FieldsV1](), reflect.TypeFor[intstr.IntOrString]()} {
		schemas.RegisterTypeAlias(free, reflect.TypeFor[json.RawMessage]())
	}
	d := describer{&huma.OpenAPI{
		OpenAPI:  "3.1.0",
		Info:     &huma.Info{Title: "Outhook ingest API", Version: "v1", Description: overview},
		Security: []map[string][]string{{"kubernetesToken": {}}},
		Components: &huma.Components{Schemas: schemas, Responses: map[string]*huma.Response{}, SecuritySchemes: map[string]*huma.SecurityScheme{
			"kubernetesToken": {Type: "http", Scheme: "bearer", Description: "A Kubernetes token, best for the audience outhook."},
		}},
	}}
	d.addRefusals()
	d.addPublish()
	d.addSearches()
	d.addChanges()
	d.add(operation{
		id: "probe", method: http.MethodPost, path: "probe", permission: "create webhooks/probe",
		summary: "Try a Webhook without storing it", description: "For the portal. It reaches only what the portal's tenants may.",
		body:   map[string]*huma.MediaType{jsonType: {Schema: schemaOf[ingestclient.Probe](d)}},
		status: http.StatusOK, answer: schemaOf[ingestclient.ProbeResult](d), refusals: bodyRefusals,
	})
	return d.OpenAPI
}

// schemaName renames the types whose names are unclear outside their packages.
func schemaName(t reflect.Type, hint string) string {
	switch t {
	case reflect.TypeFor[history.Event]():
		return "LoggedEvent"
	case reflect.TypeFor[history.Items[history.Event]]():
		return "LoggedEventList"
	case reflect.TypeFor[history.Items[history.DeadLetters]]():
		return "DeadLettersList"
	}
	return huma.DefaultSchemaNamer(t, hint)
}

func schemaOf[T any](d describer) *huma.Schema {
	return d.Components.Schemas.Schema(reflect.TypeFor[T](), true, "")
}

func parameter[T any](d describer, in, name, description string) *huma.Param {
	return &huma.Param{In: in, Name: name, Description: description, Required: in == "path", Schema: schemaOf[T](d)}
}

func (d describer) addRefusals() {
	type failure struct {
		Error refusal `json:"error"`
	}
	for status, r := range refusals {
		response := &huma.Response{Description: r.codes, Content: map[string]*huma.MediaType{jsonType: {Schema: schemaOf[failure](d)}}}
		if status == http.StatusTooManyRequests || status == http.StatusServiceUnavailable {
			response.Headers = map[string]*huma.Header{"Retry-After": {Description: "Seconds to wait.", Required: true, Schema: schemaOf[int](d)}}
		}
		d.Components.Responses[r.name] = response
	}
}

func (d describer) add(o operation) {
	answer := &huma.Response{Description: http.StatusText(o.status), Content: map[string]*huma.MediaType{jsonType: {Schema: o.answer}}}
	tag, _, _ := strings.Cut(o.path, "/")
	if tag == "history" {
		answer.Headers = map[string]*huma.Header{
			history.StoreHeader:      {Description: "database, stream or objects.", Required: true, Schema: schemaOf[string](d)},
			history.OlderStoreHeader: {Description: "stream, while a dispatcher with a database still has the stream's history.", Schema: schemaOf[string](d)},
			history.RetentionHeader:  {Description: "How many seconds the database keeps a finished delivery.", Schema: schemaOf[int](d)},
		}
	}
	op := &huma.Operation{
		OperationID: o.id, Method: o.method, Path: "/v1/namespaces/{namespace}/" + o.path, Summary: o.summary, Description: o.description,
		Tags: []string{tag}, Extensions: map[string]any{"x-permission": o.permission},
		Parameters: append([]*huma.Param{parameter[string](d, "path", "namespace", "")}, o.parameters...),
		Responses:  map[string]*huma.Response{strconv.Itoa(o.status): answer},
	}
	if o.body != nil {
		op.RequestBody = &huma.RequestBody{Required: !o.bodyOptional, Content: o.body}
	}
	always := []int{http.StatusBadRequest, http.StatusUnauthorized, http.StatusForbidden, http.StatusNotFound, http.StatusServiceUnavailable}
	for _, status := range append(always, o.refusals...) {
		op.Responses[strconv.Itoa(status)] = &huma.Response{Ref: "#/components/responses/" + refusals[status].name}
	}
	d.AddOperation(op)
}

func (d describer) addPublish() {
	batchOf := func(one *huma.Schema) *huma.Schema {
		return &huma.Schema{Type: huma.TypeArray, Items: one, MaxItems: new(event.MaxBatch)}
	}
	oneOrMany := func(name string, one *huma.Schema) *huma.Schema {
		d.Components.Schemas.Map()[name] = &huma.Schema{OneOf: []*huma.Schema{one, batchOf(one)}}
		return &huma.Schema{Ref: "#/components/schemas/" + name}
	}
	cloudEvent := &huma.Schema{Type: huma.TypeObject, AdditionalProperties: true, Description: "A CloudEvent 1.0. Its extension tenant is the tenant."}
	headers := []*huma.Param{
		parameter[string](d, "header", "Idempotency-Key", "The id of a single event."),
		parameter[string](d, "header", "Prefer", "With the preference reply, as Knative sends it, a 202 has no body."),
	}
	refused := append([]int{http.StatusConflict}, bodyRefusals...)
	d.add(operation{
		id: "publish", method: http.MethodPost, path: "events", permission: "create webhookevents",
		summary: "Publish one event, or an array of them",
		description: "A 202 means that every delivery is stored. It has a receipt for each event, in an array if they came in one. " +
			"An event's unknown fields are refused. With a Ce-Specversion header, the body is the data of a binary CloudEvent. Any body may use Content-Encoding: gzip.",
		parameters: headers,
		body: map[string]*huma.MediaType{
			jsonType:                       {Schema: oneOrMany("Events", schemaOf[v1alpha1.Event](d))},
			event.CloudEventMediaType:      {Schema: cloudEvent},
			event.CloudEventBatchMediaType: {Schema: batchOf(cloudEvent)},
		},
		status: http.StatusAccepted, answer: oneOrMany("Receipts", schemaOf[receipt](d)), refusals: refused,
	})
	d.add(operation{
		id: "publishData", method: http.MethodPost, path: "events/{type}", permission: "create webhookevents",
		summary: "Publish any body as the data of one event",
		description: "For senders that have a format of their own. The body is kept byte for byte, with its Content-Type, once any " +
			"Content-Encoding: gzip is undone. An unknown or repeated query parameter is refused, and so is an empty tenant.",
		parameters: append([]*huma.Param{
			parameter[string](d, "path", "type", "The event's type, percent-encoded."),
			parameter[string](d, "query", "id", "The event's id, which makes a retry safe."),
			parameter[string](d, "query", "tenant", "The event's tenant."),
			parameter[string](d, "query", "subject", "The event's subject."),
		}, headers...),
		body: map[string]*huma.MediaType{"*/*": {Schema: &huma.Schema{}}}, bodyOptional: true,
		status: http.StatusAccepted, answer: schemaOf[receipt](d), refusals: refused,
	})
}

// filters are the parameters that a search and a bulk replay share.
func (d describer) filters() []*huma.Param {
	phase := parameter[[]string](d, "query", "phase", "Any of these phases.")
	for _, p := range history.Phases {
		phase.Schema.Items.Enum = append(phase.Schema.Items.Enum, string(p))
	}
	return []*huma.Param{
		parameter[string](d, "query", "name", "A delivery's name."),
		parameter[string](d, "query", "webhook", "A Webhook's name."),
		parameter[string](d, "query", "tenant", "An event's tenant."),
		parameter[string](d, "query", "subject", "An event's subject."),
		parameter[string](d, "query", "type", "An event's type."),
		parameter[[]string](d, "query", "type-pattern", "Any of these patterns, as in a Webhook's events."),
		parameter[string](d, "query", "id", "An event's id, or the webhook-id header that stands for it."),
		phase,
		parameter[time.Time](d, "query", "since", "Accepted at or after this time."),
		parameter[time.Time](d, "query", "until", "Accepted before this time."),
		parameter[bool](d, "query", "uncancelled", "Leaves out what was cancelled."),
	}
}

func (d describer) addSearches() {
	order := parameter[string](d, "query", "order", "By time of acceptance. Without it, a plain search reads only Succeeded and Ignored deliveries, in the order of finishing.")
	order.Schema.Enum = []any{string(history.Newest), string(history.Oldest)}
	limit := parameter[int](d, "query", "limit", "The most deliveries in a page.")
	limit.Schema.Minimum, limit.Schema.Maximum, limit.Schema.Default = new(1.0), new(float64(history.MaxLimit)), history.DefaultLimit
	webhooks := parameter[[]string](d, "query", "webhooks", "Any of these Webhooks.")
	webhooks.Schema.MaxItems = new(history.MaxWebhooks)
	d.add(operation{
		id: "searchHistory", method: http.MethodGet, path: "history", permission: "list webhookdeliveries",
		summary: "Search the log of deliveries", description: "Needs a database or the stream. Go on until metadata.continue is empty: a short or empty page may have a successor.",
		parameters: append(d.filters(), webhooks, order, limit,
			parameter[string](d, "query", "continue", "The metadata.continue of the page before."),
			parameter[bool](d, "query", "replayable", "Leaves out tests and overflowed deliveries."),
			parameter[bool](d, "query", "slim", "Lets the log leave out the payloads.")),
		status: http.StatusOK, answer: schemaOf[v1alpha1.WebhookDeliveryList](d),
	})

	id := parameter[string](d, "query", "id", "An event's id, or the webhook-id header that stands for it.")
	id.Required = true
	d.add(operation{
		id: "findEvents", method: http.MethodGet, path: "history/events", permission: "list webhookdeliveries",
		summary: "Find the newest events with an id", description: "Needs a database. It also finds events that matched no Webhook, and leaves out their data.",
		parameters: []*huma.Param{id, parameter[string](d, "query", "tenant", "An event's tenant.")},
		status:     http.StatusOK, answer: schemaOf[history.Items[history.Event]](d),
	})
	d.add(operation{
		id: "countDeadLetters", method: http.MethodGet, path: "history/dead-letters", permission: "list webhookdeliveries",
		summary: "Count dead letters by Webhook and reason", description: "Needs a database, and leaves out those that are objects.",
		parameters: []*huma.Param{parameter[string](d, "query", "webhook", "A Webhook's name.")},
		status:     http.StatusOK, answer: schemaOf[history.Items[history.DeadLetters]](d),
	})
}

func (d describer) addChanges() {
	d.add(operation{
		id: "replayAll", method: http.MethodPost, path: "history/replay", permission: "patch webhookdeliveries",
		summary: "Replay what a query selects, in the background", description: "Needs a database. It selects dead letters unless phase says otherwise, and refuses unknown or empty parameters.",
		parameters: d.filters(), status: http.StatusAccepted, answer: schemaOf[history.Query](d),
	})
	one := []*huma.Param{
		parameter[string](d, "path", "name", "The delivery's name."),
		parameter[string](d, "query", "place", "Its annotation "+v1alpha1.AnnotationHistoryPlace+". Without it, the newest of the name counts."),
	}
	d.add(operation{
		id: "replayDelivery", method: http.MethodPost, path: "history/{name}/replay", permission: "patch webhookdeliveries",
		summary: "Send a delivery again, or now if it waits", description: "Needs a database or the stream.",
		parameters: one, status: http.StatusAccepted, answer: schemaOf[accepted](d), refusals: []int{http.StatusConflict, http.StatusTooManyRequests},
	})
	d.add(operation{
		id: "cancelDelivery", method: http.MethodPost, path: "history/{name}/cancel", permission: "patch webhookdeliveries",
		summary: "End a delivery that waits", description: "It may be an object, or in the database.",
		parameters: one, status: http.StatusAccepted, answer: schemaOf[accepted](d), refusals: []int{http.StatusConflict},
	})
}
