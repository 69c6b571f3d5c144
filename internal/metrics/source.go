package metrics

import (
	"github.com/prometheus/client_golang/prometheus"

	"outhook.dev/outhook/api/v1alpha1"
)

// SourcesNotReady counts the WebhookSources that the leading controller finds a problem with.
var SourcesNotReady = factory.NewGauge(prometheus.GaugeOpts{
	Name: "outhook_sources_not_ready",
	Help: "WebhookSources that cannot watch or publish; 0 in all but the leading controller.",
})

var sourceEvents = factory.NewCounterVec(prometheus.CounterOpts{
	Name: "outhook_source_events_total",
	Help: "Events of WebhookSources, by outcome: matched, unmatched, suppressed or failed.",
}, []string{"outcome"})

// SourceEvents counts what a WebhookSource has done since it was last counted.
func SourceEvents(added v1alpha1.SourceStats) {
	sourceEvents.WithLabelValues("matched").Add(float64(added.Published - added.Unmatched))
	sourceEvents.WithLabelValues("unmatched").Add(float64(added.Unmatched))
	sourceEvents.WithLabelValues("suppressed").Add(float64(added.Suppressed))
	sourceEvents.WithLabelValues("failed").Add(float64(added.Failed))
}
