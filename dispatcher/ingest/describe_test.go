package ingest

import (
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/danielgtaylor/huma/v2"

	"outhook.dev/outhook/internal/serve"
)

type patterns []string

func (p *patterns) Handle(pattern string, _ http.Handler) { *p = append(*p, pattern) }

func operations() (all []*huma.Operation) {
	for _, path := range Describe().Paths {
		all = append(all, path.Get, path.Post, path.Put, path.Patch, path.Delete)
	}
	return slices.DeleteFunc(all, func(op *huma.Operation) bool { return op == nil })
}

func TestExactlyTheRoutesAreDescribed(t *testing.T) {
	var served patterns
	(&api{}).addRoutes(&served)
	described := patterns{"/", "/v1/namespaces/{namespace}/events", "/v1/namespaces/{namespace}/events/{type}"} // these only refuse
	for _, op := range operations() {
		described = append(described, op.Method+" "+op.Path)
	}
	slices.Sort(served)
	if slices.Sort(described); !slices.Equal(served, described) {
		t.Errorf("bring Describe up to date; the routes are\n%s\nand it has\n%s", strings.Join(served, "\n"), strings.Join(described, "\n"))
	}
}

// lastAsked refuses everyone, and remembers the permission that was needed.
type lastAsked string

func (l *lastAsked) Check(r *http.Request, namespace, verb, resource string) *serve.Denial {
	*l = lastAsked(verb + " " + resource)
	return nobody{}.Check(r, namespace, verb, resource)
}

func TestEachRouteNeedsThePermissionThatItsDescriptionNames(t *testing.T) {
	for _, op := range operations() {
		var asked lastAsked
		(&api{access: &asked}).routes().ServeHTTP(httptest.NewRecorder(), httptest.NewRequest(op.Method, op.Path, nil))
		if want := op.Extensions["x-permission"]; string(asked) != want {
			t.Errorf("%s needs %q, and is described with %q", op.OperationID, asked, want)
		}
	}
}
