package ingest

import (
	"errors"
	"net/http"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/cluster"
	"outhook.dev/outhook/internal/history"
)

// listHistory serves the log to whoever may list WebhookDelivery objects.
func (a *api) listHistory(w http.ResponseWriter, r *http.Request) *refusal {
	query, refused := a.historyQuery(w, r, "list")
	if refused != nil {
		return refused
	}
	page, err := a.logs.Search(r.Context(), query)
	if err != nil {
		return notRead(err)
	}
	respond(w, http.StatusOK, page)
	return nil
}

// replayHistory sends a delivery in the log again. It is for whoever may annotate an object to the same end.
func (a *api) replayHistory(w http.ResponseWriter, r *http.Request) *refusal {
	query, refused := a.historyQuery(w, r, "patch")
	if refused != nil {
		return refused
	}
	name := r.PathValue("name")
	d, log, err := a.logs.Get(r.Context(), query.Namespace, name, r.URL.Query().Get("place"))
	if errors.Is(err, history.ErrNotFound) {
		return refuse(http.StatusNotFound, "NotFound", "delivery %q is not in the history", name)
	} else if err != nil {
		return notRead(err)
	}
	switch err := log.Replay(r.Context(), d); {
	case errors.Is(err, history.ErrWebhookDeleted):
		return refuse(http.StatusNotFound, "NotFound", "Webhook %q has been deleted", d.Spec.Webhook)
	case err != nil && cluster.Classify(err) == cluster.Exists:
		return refuse(http.StatusConflict, "AlreadyExists", "delivery %q is an object now; replay it with the %s annotation", name, v1alpha1.AnnotationReplay)
	case err != nil:
		return notStored(err)
	}
	// Not the delivery: the right to patch one is not the right to read its payload.
	respond(w, http.StatusAccepted, struct {
		Name string `json:"name"`
	}{name})
	return nil
}

func (a *api) historyQuery(w http.ResponseWriter, r *http.Request, verb string) (q history.Query, _ *refusal) {
	namespace := r.PathValue("namespace")
	if refused := a.gate.check(r, namespace, verb, "webhookdeliveries"); refused != nil {
		return q, refused
	}
	w.Header().Set(history.StoreHeader, a.logs.Store())
	if a.logs.Store() == history.StoreObjects {
		return q, refuse(http.StatusNotFound, "NoHistory", "this dispatcher runs without --nats-url, so every delivery is an object")
	}
	if _, refused := a.awaitNamespace(r.Context(), namespace); refused != nil {
		return q, refused
	}
	q, err := history.Parse(namespace, r.URL.Query())
	if err != nil {
		return q, notRead(err)
	}
	return q, nil
}

// notRead words an error from reading a log.
func notRead(err error) *refusal {
	if invalid, ok := errors.AsType[*history.InvalidError](err); ok {
		return refuse(http.StatusBadRequest, "InvalidQuery", "%v", invalid)
	}
	return refuse(http.StatusServiceUnavailable, "Unavailable", "the history could not be read; try again: %v", err)
}
