package rest

import (
	"bytes"
	"encoding/json"
	"net/http"
	"slices"
	"testing"

	"github.com/danielgtaylor/huma/v2"
	"github.com/go-logr/logr"

	"outhook.dev/outhook/api/openapi"
	"outhook.dev/outhook/internal/tenant"
)

func operations() (all []*huma.Operation) {
	for _, path := range Describe().Paths {
		all = append(all, path.Get, path.Post, path.Put, path.Patch, path.Delete)
	}
	return slices.DeleteFunc(all, func(op *huma.Operation) bool { return op == nil })
}

func TestEveryOperationHasANameAScopeAndDescribedErrors(t *testing.T) {
	for _, op := range operations() {
		scope := tenant.Scope(op.Extensions["x-scope"].(string))
		if op.OperationID == "" || op.Summary == "" || scope != scopeBackend && !slices.Contains(tenant.Scopes, scope) {
			t.Errorf("%s %s has the id %q, the summary %q and the scope %q", op.Method, op.Path, op.OperationID, op.Summary, scope)
		}
		for status, response := range op.Responses {
			if status >= "400" && (response.Ref == "" || response.Ref == "#/components/responses/") {
				t.Errorf("%s: the status %s is not among the refusals", op.OperationID, status)
			}
		}
	}
}

func TestBothListenersServeTheDescriptionWithoutAToken(t *testing.T) {
	for name, h := range map[string]http.Handler{"public": Public(nil, logr.Discard()), "backend": Backend(nil, logr.Discard())} {
		if w := ask(h, "GET /openapi.yaml", nil); w.Code != http.StatusOK || !bytes.Equal(w.Body.Bytes(), openapi.Portal) {
			t.Errorf("%s: the YAML is %d %.100s", name, w.Code, w.Body)
		}
		var served struct {
			OpenAPI string
			Paths   map[string]json.RawMessage
		}
		err := json.Unmarshal(ask(h, "GET /openapi.json", nil).Body.Bytes(), &served)
		if err != nil || served.OpenAPI != "3.1.0" || len(served.Paths) != len(Describe().Paths) {
			t.Errorf("%s: the JSON is version %q with %d paths: %v", name, served.OpenAPI, len(served.Paths), err)
		}
	}
}
