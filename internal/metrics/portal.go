package metrics

import (
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

var (
	portalRequests = factory.NewCounterVec(prometheus.CounterOpts{
		Name: "outhook_portal_requests_total",
		Help: "Requests to the portal, by surface (api, backend or page) and HTTP status code.",
	}, []string{"surface", "code"})

	// The upper buckets are for tests, which wait for a tenant's endpoint.
	portalDuration = factory.NewHistogramVec(prometheus.HistogramOpts{
		Name:    "outhook_portal_request_duration_seconds",
		Help:    "How long the portal took to answer, by surface. A test includes the wait for its endpoint.",
		Buckets: []float64{.005, .01, .025, .05, .1, .25, .5, 1, 2.5, 5, 10, 30, 60},
	}, []string{"surface"})
)

// PortalRequest counts an answered request. surface must be a constant.
func PortalRequest(surface string, status int, took time.Duration) {
	portalRequests.WithLabelValues(surface, strconv.Itoa(status)).Inc()
	portalDuration.WithLabelValues(surface).Observe(took.Seconds())
}
