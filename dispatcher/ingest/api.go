package ingest

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/go-logr/logr"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"outhook.dev/outhook/api/openapi"
	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/capacity"
	"outhook.dev/outhook/internal/cluster"
	"outhook.dev/outhook/internal/event"
	"outhook.dev/outhook/internal/fanout"
	"outhook.dev/outhook/internal/history"
	"outhook.dev/outhook/internal/match"
	"outhook.dev/outhook/internal/metrics"
	"outhook.dev/outhook/internal/serve"
)

// Store is where deliveries wait: objects in etcd, the stream or the database.
type Store interface {
	// Accept takes the events of one request. Once it returns nil, none of them can be lost.
	Accept(ctx context.Context, namespace string, publications []*fanout.Publication) error
}

type api struct {
	cluster interface {
		Synced() bool
		Serves(namespace string) bool
		GetDelivery(ctx context.Context, namespace, name string) (*v1alpha1.WebhookDelivery, error)
	}
	namespaces interface {
		Annotations(name string) (annotations map[string]string, known bool)
		Refusal(name string) error
	}
	index  *match.Index
	client client.Client
	log    logr.Logger

	access interface {
		Check(r *http.Request, namespace, verb, resource string) *serve.Denial
	}
	prober *prober
	rates  *rates
	bodies *bodies
	store  Store
	logs   history.Logs
}

// refusal is an error as a client is told it.
type refusal struct {
	status     int
	retryAfter time.Duration
	Code       string `json:"code"`
	Message    string `json:"message"`
}

func refuse(status int, code, format string, args ...any) *refusal {
	return &refusal{status: status, Code: code, Message: fmt.Sprintf(format, args...)}
}

// authorize lets a request through if its caller may do verb to Outhook's resource in the namespace.
func (a *api) authorize(r *http.Request, namespace, verb, resource string) *refusal {
	if denial := a.access.Check(r, namespace, verb, resource); denial != nil {
		return &refusal{status: denial.Status, Code: denial.Code, Message: denial.Message}
	}
	return nil
}

// router is a ServeMux or, in a test, what compares the routes with Describe.
type router interface {
	Handle(pattern string, h http.Handler)
}

func (a *api) routes() http.Handler {
	mux := http.NewServeMux()
	openapi.Ingest.Serve(mux)
	a.addRoutes(mux)
	return mux
}

func (a *api) addRoutes(mux router) {
	mux.Handle("POST /v1/namespaces/{namespace}/events", counted(a.publishEvents))
	mux.Handle("POST /v1/namespaces/{namespace}/events/{type}", counted(a.publishData))
	a.addHistoryRoutes(mux)
	mux.Handle("POST /v1/namespaces/{namespace}/probe", handler(a.probe))
	onlyPost := counted(func(w http.ResponseWriter, _ *http.Request) *refusal {
		w.Header().Set("Allow", http.MethodPost)
		return refuse(http.StatusMethodNotAllowed, "MethodNotAllowed", "publish events with POST")
	})
	mux.Handle("/v1/namespaces/{namespace}/events", onlyPost)
	mux.Handle("/v1/namespaces/{namespace}/events/{type}", onlyPost)
	mux.Handle("/", counted(func(http.ResponseWriter, *http.Request) *refusal {
		return refuse(http.StatusNotFound, "NotFound", "publish events to /v1/namespaces/{namespace}/events, "+
			"or any other body to /v1/namespaces/{namespace}/events/{type}, where a slash in the type is written %%2F")
	}))
}

// handler serves a request, or returns why not.
type handler func(http.ResponseWriter, *http.Request) *refusal

// counted makes a handler's refusals count as publishing errors, which alerts watch. Those of the
// history routes are not.
func counted(h handler) handler {
	return func(w http.ResponseWriter, r *http.Request) *refusal {
		refused := h(w, r)
		if refused != nil {
			metrics.IngestRefused(refused.Code)
		}
		return refused
	}
}

func (h handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	refused := h(w, r)
	if refused == nil {
		return
	}
	serve.SetRefusalHeaders(w.Header(), refused.status, refused.retryAfter)
	switch refused.status {
	case http.StatusUnauthorized, http.StatusForbidden, http.StatusRequestEntityTooLarge:
		// Otherwise net/http would wait for the unread body before it answers.
		w.Header().Set("Connection", "close")
	}
	respond(w, refused.status, struct {
		Error *refusal `json:"error"`
	}{refused})
}

func respond[T any](w http.ResponseWriter, status int, body T) {
	setWriteDeadline(w)
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // an error means that the client has gone
}

func setWriteDeadline(w http.ResponseWriter) {
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(writeTimeout)) // an error means that the client has gone
}

// badInput words an error from reading events.
func badInput(err error) *refusal {
	if _, tooLarge := errors.AsType[*event.TooLargeError](err); tooLarge || errors.Is(err, event.ErrBatchTooLarge) {
		return refuse(http.StatusRequestEntityTooLarge, "TooLarge", "%v", err)
	}
	return refuse(http.StatusBadRequest, "InvalidEvent", "%v", err)
}

// notStored words an error from a Store.
func notStored(err error) *refusal {
	if full, ok := errors.AsType[*capacity.Full](err); ok {
		return refuse(http.StatusTooManyRequests, full.Code, "%v", full)
	}
	if conflict, ok := errors.AsType[*fanout.ConflictError](err); ok {
		return refuse(http.StatusConflict, "Conflict", "%v", conflict)
	}
	switch cluster.Classify(err) {
	case cluster.Malformed:
		return refuse(http.StatusBadRequest, "InvalidEvent", "%v", err)
	case cluster.OverQuota:
		return refuse(http.StatusTooManyRequests, "NamespaceFull", "%v", err)
	case cluster.Denied: // not a 400: the event is sound, and its publisher must keep it
		err = fmt.Errorf("the cluster refuses its WebhookDelivery, which an admin must allow: %w", err)
	case cluster.StorageFull:
		err = errors.New("the cluster's etcd is out of space, which an admin must mend")
	case cluster.Unreachable:
		err = errors.New("the API server cannot be reached")
	}
	return refuse(http.StatusServiceUnavailable, "Unavailable", "the event could not be stored; try again with the same id: %v", err)
}
