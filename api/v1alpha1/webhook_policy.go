package v1alpha1

import (
	"time"

	"k8s.io/apimachinery/pkg/util/intstr"
)

// The schema's defaults, for code that meets a Webhook which no API server has seen.
const (
	DefaultTimeout          = 15 * time.Second
	DefaultMaxAttempts      = 10
	DefaultJitterPercent    = 10
	DefaultBackoffDelay     = 2 * time.Second
	DefaultMaxDelay         = 24 * time.Hour
	DefaultMaxConcurrent    = 16
	DefaultBacklog          = 1000
	DefaultStreamBacklog    = 1_000_000
	DefaultSucceededLimit   = 100
	DefaultSucceededTTL     = 24 * time.Hour
	DefaultFailedLimit      = 1000
	DefaultBreakerFailures  = 20
	DefaultFailedDeliveries = 10
)

// Retry says when a failed attempt is repeated. An attempt fails without an answer, or with one that
// is not 2xx or that successWhen refuses. A Retry-After header lengthens the next delay, to at most
// 24h, and on repeated 429s or 503s also pauses the whole Webhook, for at most a minute.
//
// +kubebuilder:validation:XValidation:rule="!(has(self.schedule) && has(self.backoff))",message="set only one of schedule and backoff"
type Retry struct {
	// maxAttempts is how often a delivery is tried, the first attempt included.
	// +kubebuilder:default=10
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=1000
	// +optional
	MaxAttempts int32 `json:"maxAttempts,omitempty"`

	// schedule lists the delays between attempts; the last one repeats.
	// Defaults to [5s, 5m, 30m, 2h, 5h, 10h, 14h, 20h, 24h], unless backoff is set.
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:MaxItems=50
	// +listType=atomic
	// +optional
	Schedule []Duration `json:"schedule,omitempty"`

	// backoff computes the delays, instead of schedule.
	// +optional
	Backoff *Backoff `json:"backoff,omitempty"`

	// jitterPercent moves each delay at random by up to this share of it, either way, so that
	// deliveries which failed together do not return together.
	// +kubebuilder:default=10
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=100
	// +optional
	JitterPercent *int32 `json:"jitterPercent,omitempty"`

	// Before Kubernetes 1.34, maxLength does not bound the estimated cost of a rule on an int-or-string.
	// So the rule below avoids matches and "== int", whose estimates grow with the string.

	// giveUpOn lists the status codes, such as 422, and classes, such as 3xx, that end a delivery
	// at once.
	// +kubebuilder:validation:MaxItems=32
	// +kubebuilder:validation:items:XIntOrString
	// +kubebuilder:validation:items:MaxLength=3
	// +kubebuilder:validation:items:XValidation:rule="type(self) in [int] ? self >= 300 && self <= 599 : (self in ['3xx', '4xx', '5xx'] || size(self) == 3 && self >= '300' && self <= '599' && [1, 2].all(i, self.charAt(i) >= '0' && self.charAt(i) <= '9'))",message="must be a status code from 300 to 599, or one of 3xx, 4xx and 5xx"
	// +listType=atomic
	// +optional
	GiveUpOn []intstr.IntOrString `json:"giveUpOn,omitempty"`
}

// BackoffPolicy is how delays grow.
//
// +kubebuilder:validation:Enum=Exponential;Linear;Constant
type BackoffPolicy string

// The ways in which delays grow.
const (
	BackoffExponential BackoffPolicy = "Exponential"
	BackoffLinear      BackoffPolicy = "Linear"
	BackoffConstant    BackoffPolicy = "Constant"
)

// Backoff computes the delays between attempts.
type Backoff struct {
	// policy is Exponential (delay, doubled each time), Linear (delay, 2 × delay, 3 × delay, ...)
	// or Constant.
	// +kubebuilder:default=Exponential
	// +optional
	Policy BackoffPolicy `json:"policy,omitempty"`

	// delay is the first delay.
	// +kubebuilder:default="2s"
	// +optional
	Delay Duration `json:"delay,omitempty"`

	// maxDelay is the longest delay.
	// +kubebuilder:default="24h"
	// +optional
	MaxDelay Duration `json:"maxDelay,omitempty"`
}

// Limits protects an endpoint from too much at once.
type Limits struct {
	// maxConcurrent is the most attempts in flight to this endpoint.
	// +kubebuilder:default=16
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=1024
	// +optional
	MaxConcurrent int32 `json:"maxConcurrent,omitempty"`

	// ratePerSecond is the most attempts a second, evenly spaced. Unset means no limit.
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=1000000
	// +optional
	RatePerSecond int32 `json:"ratePerSecond,omitempty"`

	// backlog is the most deliveries that wait for the endpoint. Replays do not count, nor do the
	// retries of events that it rejects while it takes others. When the backlog is full, a healthy
	// endpoint makes publishers wait. For one that is failing, stalled or disabled, further events
	// overflow: they show as Failed with reason BacklogFull, and are sent once it works.
	// +kubebuilder:default=1000
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=1000000
	// +optional
	Backlog int32 `json:"backlog,omitempty"`

	// streamBacklog is the most events that wait in the database or the stream, where the dispatcher
	// has one. When it is full, the same happens as for backlog.
	// +kubebuilder:default=1000000
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=1000000000
	// +optional
	StreamBacklog int32 `json:"streamBacklog,omitempty"`
}

// Ordering is which deliveries wait for earlier ones.
//
// +kubebuilder:validation:Enum=None;PerSubject;Strict
type Ordering string

// The orderings.
const (
	OrderingNone       Ordering = "None"
	OrderingPerSubject Ordering = "PerSubject"
	OrderingStrict     Ordering = "Strict"
)

// Ordered reports whether any delivery waits for an earlier one.
func (o Ordering) Ordered() bool { return o == OrderingStrict || o == OrderingPerSubject }

// CircuitBreaker holds deliveries back while an endpoint is down.
type CircuitBreaker struct {
	// afterFailures is how many connection errors, timeouts, 429s and 5xx in a row open the
	// circuit. While deliveries are due, one at a time then probes, at most a minute apart.
	// 0 turns it off.
	// +kubebuilder:default=20
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=1000000
	// +optional
	AfterFailures *int32 `json:"afterFailures,omitempty"`
}

// Disable says when Outhook switches sending off by itself.
type Disable struct {
	// onGone disables the Webhook when the endpoint answers 410.
	// +kubebuilder:default=true
	// +optional
	OnGone *bool `json:"onGone,omitempty"`

	// afterFailedDeliveries disables it when this many deliveries in a row have run out of
	// attempts. 0 means never.
	// +kubebuilder:default=10
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=1000000
	// +optional
	AfterFailedDeliveries *int32 `json:"afterFailedDeliveries,omitempty"`

	// afterFailingFor is the least time from status.failingSince until afterFailedDeliveries applies,
	// such as 24h, so that a burst during a short outage disables nothing. If the count was reached
	// sooner, the next delivery to run out of attempts after that time disables the Webhook. Unset,
	// the count alone decides. It does not delay onGone.
	// +optional
	AfterFailingFor Duration `json:"afterFailingFor,omitempty"`
}

// DisabledPolicy is what becomes of deliveries while sending is off.
//
// +kubebuilder:validation:Enum=Hold;Ignore
type DisabledPolicy string

// The policies for a disabled Webhook.
const (
	WhenDisabledHold   DisabledPolicy = "Hold"
	WhenDisabledIgnore DisabledPolicy = "Ignore"
)

// RecordPolicy is which deliveries are kept as objects.
//
// +kubebuilder:validation:Enum=All;Failures
type RecordPolicy string

// The choices of what to keep as objects.
const (
	RecordAll      RecordPolicy = "All"
	RecordFailures RecordPolicy = "Failures"
)

// History says how long finished deliveries are kept. Unfinished ones are never pruned, nor are
// those that a user applied. Without a database or a stream, one whose event came to the ingest API
// with an id stays for at least 60s. With a database, these limits bound the WebhookDelivery objects
// that are copies of its rows; the rows stay for the dispatcher's --database-retention.
type History struct {
	// record is All, or Failures to keep no object for a delivery that succeeds. With a database,
	// successes are still in its log. With a stream, the first attempt then goes straight from it and
	// successes go to its history. With neither, they are pruned as early as deduplication allows.
	// +kubebuilder:default=All
	// +optional
	Record RecordPolicy `json:"record,omitempty"`

	// succeededLimit is how many Succeeded deliveries are kept, and how many Ignored ones.
	// +kubebuilder:default=100
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=1000000
	// +optional
	SucceededLimit *int32 `json:"succeededLimit,omitempty"`

	// succeededTTL is how long Succeeded and Ignored deliveries are kept.
	// +kubebuilder:default="24h"
	// +optional
	SucceededTTL Duration `json:"succeededTTL,omitempty"`

	// failedLimit is how many Failed deliveries, the dead letters, are kept. Those that were never
	// tried do not count, and are pruned only near a cap. With -1 none is ever pruned, and a database
	// keeps them beyond its retention.
	// +kubebuilder:default=1000
	// +kubebuilder:validation:Minimum=-1
	// +kubebuilder:validation:Maximum=1000000
	// +optional
	FailedLimit *int32 `json:"failedLimit,omitempty"`
}
