package rest

import (
	"maps"
	"net/http"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/danielgtaylor/huma/v2"
	"github.com/go-logr/logr"

	"outhook.dev/outhook/internal/tenant"
)

const (
	namespacesPath = "/v1/namespaces/"
	tenantPath     = namespacesPath + "{namespace}/tenants/{tenant}/"

	// scopeBackend marks the routes that no tenant token may use.
	scopeBackend tenant.Scope = "backend"

	tenantToken, kubernetesToken = "tenantToken", "kubernetesToken"
)

const overview = `Customers register their endpoints, test them, and read and resend their deliveries.

The portal's public address takes tenant tokens. Its backend address takes Kubernetes tokens, and alone issues and revokes
tenant tokens. Each operation's x-scope is the scope that a tenant token needs for it, or backend if none will do.

A body is a JSON object of at most 128 KiB. Unknown fields and parameters are refused, and so is null. Answers may gain
fields, and errors may gain codes.`

// refusals describes each status of an error, by its codes.
var refusals = map[int]struct{ name, description string }{
	http.StatusBadRequest:            {"BadRequest", "InvalidRequest: a parameter is unknown or malformed, or the body is not a JSON object."},
	http.StatusUnauthorized:          {"Unauthorized", "Unauthorized: the token is missing, has expired or was revoked."},
	http.StatusForbidden:             {"Forbidden", "Forbidden: the token or the provider's rules do not allow this. LimitReached: no more endpoints may be switched on."},
	http.StatusNotFound:              {"NotFound", "NotFound: it does not exist, or is another tenant's."},
	http.StatusConflict:              {"Conflict", "ReadOnly: the provider manages this endpoint. Disabled: it is switched off, or has expired. Conflict: other changes came between."},
	http.StatusRequestEntityTooLarge: {"TooLarge", "TooLarge: the body is over 128 KiB."},
	http.StatusUnprocessableEntity:   {"Unprocessable", "InvalidField, InvalidURL, UnknownEventType or TestFailed. Nothing has changed."},
	http.StatusTooManyRequests:       {"TooManyRequests", "RateLimited: try again after Retry-After."},
	http.StatusServiceUnavailable:    {"Unavailable", "Unavailable: try again after Retry-After."},
}

// Describe returns the API's OpenAPI description, with the routes of both listeners.
func Describe() *huma.OpenAPI {
	a := newAPI(logr.Discard(), nil)
	a.addTokenRoutes()
	a.addTenantRoutes()
	description := a.huma.OpenAPI()
	// huma registers the types of its own errors, which rewordErrors replaces.
	maps.DeleteFunc(description.Components.Schemas.Map(), func(name string, _ *huma.Schema) bool {
		return name == "ErrorModel" || name == "ErrorDetail"
	})
	return description
}

// newDescription returns all of the description but its operations.
func newDescription() *huma.OpenAPI {
	components := &huma.Components{
		Schemas:   huma.NewMapRegistry("#/components/schemas/", huma.DefaultSchemaNamer),
		Responses: map[string]*huma.Response{},
		SecuritySchemes: map[string]*huma.SecurityScheme{
			tenantToken:     {Type: "http", Scheme: "bearer", Description: "At the public address: a token from issueToken."},
			kubernetesToken: {Type: "http", Scheme: "bearer", Description: "At the backend address: a Kubernetes token that the ClusterRole outhook-portal-backend allows."},
		},
	}
	content := map[string]*huma.MediaType{jsonType: {Schema: components.Schemas.Schema(reflect.TypeFor[failure](), true, "")}}
	for status, r := range refusals {
		response := &huma.Response{Description: r.description, Content: content}
		if status == http.StatusTooManyRequests || status == http.StatusServiceUnavailable {
			response.Headers = map[string]*huma.Header{"Retry-After": {Description: "Seconds to wait.", Required: true, Schema: &huma.Schema{Type: huma.TypeInteger}}}
		}
		components.Responses[r.name] = response
	}
	return &huma.OpenAPI{
		Info:       &huma.Info{Title: "Outhook tenant API", Version: "v1", Description: overview},
		Components: components,
	}
}

func describe(rt route) huma.Operation {
	tag, _, _ := strings.Cut(rt.path, "/")
	op := huma.Operation{
		OperationID: rt.id, Method: rt.method, Path: tenantPath + rt.path, DefaultStatus: rt.status,
		Summary: rt.summary, Description: rt.description, Tags: []string{tag},
		Extensions: map[string]any{"x-scope": string(rt.scope)},
		Security:   []map[string][]string{{kubernetesToken: {}}},
		Responses:  map[string]*huma.Response{},
		Parameters: []*huma.Param{
			{Name: "namespace", In: "path", Required: true, Schema: &huma.Schema{Type: huma.TypeString}},
			{Name: "tenant", In: "path", Required: true, Schema: &huma.Schema{Type: huma.TypeString},
				Description: "The tenant's id: 1 to 253 characters, percent-encoded, slashes too."},
		},
	}
	if rt.scope != scopeBackend {
		op.Security = slices.Insert(op.Security, 0, map[string][]string{tenantToken: {}})
	}
	statuses := append([]int{
		http.StatusBadRequest, http.StatusUnauthorized, http.StatusForbidden, http.StatusNotFound,
		http.StatusTooManyRequests, http.StatusServiceUnavailable,
	}, rt.refusals...)
	if rt.method == http.MethodPost || rt.method == http.MethodPatch {
		statuses = append(statuses, http.StatusRequestEntityTooLarge, http.StatusUnprocessableEntity)
	}
	for _, status := range statuses {
		op.Responses[strconv.Itoa(status)] = &huma.Response{Ref: "#/components/responses/" + refusals[status].name}
	}
	return op
}
