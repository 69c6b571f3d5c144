package ingest

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"k8s.io/apimachinery/pkg/util/cache"
	"k8s.io/apiserver/pkg/authentication/authenticator"
	"sigs.k8s.io/controller-runtime/pkg/metrics"
)

func TestOnlyRefusalsToPublishCountAsIngestErrors(t *testing.T) {
	nobody := authenticator.RequestFunc(func(*http.Request) (*authenticator.Response, bool, error) { return nil, false, nil })
	routes := (&api{access: &accessCheck{authenticator: nobody, allowed: cache.NewExpiring()}}).routes()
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
	}{{http.MethodPost, "events", 1}, {http.MethodGet, "history", 0}, {http.MethodPost, "history/a/replay", 0}} {
		before, answer := counted(), httptest.NewRecorder()
		routes.ServeHTTP(answer, httptest.NewRequest(test.method, "/v1/namespaces/shop/"+test.path, nil))
		if got := counted() - before; answer.Code != http.StatusUnauthorized || got != test.counts {
			t.Errorf("%s answered %d and counted %v, want %v", test.path, answer.Code, got, test.counts)
		}
	}
}
