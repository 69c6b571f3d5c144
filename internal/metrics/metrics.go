// Package metrics declares Outhook's Prometheus metrics.
//
// The number of series is bounded: no histogram is by Webhook, no label comes from a request, and
// Webhooks beyond maxWebhooks share one set of series.
package metrics

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"sigs.k8s.io/controller-runtime/pkg/metrics"
)

var factory = promauto.With(metrics.Registry)

// Schedulers counts the sets of lanes that are sending.
var Schedulers = factory.NewGauge(prometheus.GaugeOpts{
	Name: "outhook_schedulers",
	Help: "Buckets of Webhooks that this process is sending for, of 16 in all; 0 in a controller.",
})

var attemptDuration = factory.NewHistogram(prometheus.HistogramOpts{
	Name:    "outhook_attempt_duration_seconds",
	Help:    "How long attempts took, whatever their outcome.",
	Buckets: []float64{.005, .01, .025, .05, .1, .25, .5, 1, 2.5, 5, 10, 15, 30, 60},
})

var deliveryDelay = factory.NewHistogram(prometheus.HistogramOpts{
	Name:    "outhook_delivery_delay_seconds",
	Help:    "Time from the acceptance of an event to its delivery, with retries but without replays.",
	Buckets: []float64{.01, .025, .05, .1, .25, .5, 1, 2.5, 10, 60, 600, 3600, 6 * 3600, 24 * 3600, 96 * 3600},
})

func gauge(out chan<- prometheus.Metric, desc *prometheus.Desc, value float64, labels ...string) {
	out <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value, labels...)
}

func counter(out chan<- prometheus.Metric, desc *prometheus.Desc, value uint64, labels ...string) {
	out <- prometheus.MustNewConstMetric(desc, prometheus.CounterValue, float64(value), labels...)
}

// StreamPurged counts the undelivered events that went with their Webhooks.
var StreamPurged = factory.NewCounterVec(prometheus.CounterOpts{
	Name: "outhook_stream_purged_total",
	Help: "Events that were still waiting in the stream when their Webhook was deleted.",
}, []string{"namespace"})
