package ingest

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"sigs.k8s.io/controller-runtime/pkg/metrics"

	"outhook.dev/outhook/internal/serve"
)

// nobody knows no caller.
type nobody struct{}

func (nobody) Check(*http.Request, string, string, string) *serve.Denial {
	return &serve.Denial{Status: http.StatusUnauthorized, Code: "Unauthorized"}
}

func TestOnlyRefusalsToPublishCountAsIngestErrors(t *testing.T) {
	routes := (&api{access: nobody{}}).routes()
	counted := func() (sum float64) {
		families, err := metrics.Registry.Gather()
		if err != nil {
			t.Fatal(err)
		}
		for _, family := range families {
			for _, series := range family.GetMetric() {
				if family.GetName() == "outhook_ingest_requests_total" {
					sum += series.GetCounter().GetValue()
				}
			}
		}
		return sum
	}
	for _, test := range []struct {
		method, path string
		counts       float64
	}{{http.MethodPost, "events", 1}, {http.MethodPost, "events/a", 1}, {http.MethodGet, "history", 0}, {http.MethodPost, "history/a/replay", 0}} {
		before, answer := counted(), httptest.NewRecorder()
		routes.ServeHTTP(answer, httptest.NewRequest(test.method, "/v1/namespaces/shop/"+test.path, nil))
		if got := counted() - before; answer.Code != http.StatusUnauthorized || got != test.counts {
			t.Errorf("%s answered %d and counted %v, want %v", test.path, answer.Code, got, test.counts)
		}
	}
}
