// Package lane schedules deliveries. Each Webhook has a lane of its own, with its own queue, limits
// and connections, so that nothing one endpoint does can delay another.
//
// A Set is told of objects as the informers see them, and is offered other deliveries by its
// Sources. It knows no store by name, and no store decides a retry.
//
// A lane has no goroutine: each change files the delivery concerned under what it waits for,
// then starts whatever may go.
package lane

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/go-logr/logr"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/delivery"
	"outhook.dev/outhook/internal/egress"
	"outhook.dev/outhook/internal/endpoint"
	"outhook.dev/outhook/internal/metrics"
	"outhook.dev/outhook/internal/send"
)

// Resolver provides what a Webhook is resolved with.
type Resolver interface {
	Secrets(ctx context.Context, namespace string) endpoint.Secrets
	EgressPolicy(*v1alpha1.Webhook) (policy egress.Policy, known bool)
}

// Store keeps the deliveries that are objects. Its methods return nil for one that is gone, and fail only when their
// context ends.
type Store interface {
	Fetch(context.Context, *v1alpha1.WebhookDelivery) (*v1alpha1.WebhookDelivery, error)
	Save(context.Context, *v1alpha1.WebhookDelivery, *delivery.Status) (*v1alpha1.WebhookDelivery, error)
	// WebhookUID returns the UID that a Webhook has now, or "" if there is none.
	WebhookUID(ctx context.Context, namespace, name string) (types.UID, error)
}

// Tally collects what happens to one Webhook's deliveries, for its status. See report.Tally.
type Tally interface {
	Observe(*v1alpha1.Webhook)
	Resume(*v1alpha1.Webhook)
	SetWaiting(pending, overflowed int)
	SetCircuit(open bool)
	SetStreamBlocked(delivery.Cause)
	Add(*delivery.Status, *send.Result) (failures int64)
	FailingSince() time.Time
	Disable(*v1alpha1.AutomaticDisable)
	Disabled() *v1alpha1.AutomaticDisable
	WriteNow(context.Context)
}

// Room knows how much the Store holds. See capacity.Ledger.
type Room interface {
	Succeeded(w *v1alpha1.Webhook, at time.Time)
	RoomToTry(*v1alpha1.Webhook) bool
	Trying(*v1alpha1.WebhookDelivery)
	RetriesFull(*v1alpha1.Webhook) bool
}

// Config is what lanes work with.
type Config struct {
	Resolver Resolver
	Store    Store
	Room     Room
	// Track starts the Tally of a Webhook.
	Track   func(*v1alpha1.Webhook) Tally
	Network egress.Network
	Log     logr.Logger
	// Takeover is the revision at which this replica became the sender. The cached copy of a
	// delivery no newer than that may predate the last sender's record, so it is read afresh.
	Takeover int64
	// Safe reports whether this replica is still the only sender. Nothing starts unless it is.
	Safe func() bool
	// Sending cuts off attempts in flight when it ends. Those that have an answer are still recorded.
	Sending context.Context
}

// Set is the lanes of all Webhooks that one sender is responsible for.
type Set struct {
	Config
	ctx     context.Context // cuts off all work when it ends
	running atomic.Bool
	winding atomic.Bool // see Drain
	sources []Source
	steps   sync.WaitGroup
	early   sync.WaitGroup // the steps that began before Drain

	mu    sync.Mutex                  // taken before any lane's
	lanes map[string]map[string]*lane // by namespace and name
}

// NewSet returns a Set that sends nothing until Start.
func NewSet(ctx context.Context, config Config) *Set {
	return &Set{Config: config, ctx: ctx, lanes: map[string]map[string]*lane{}}
}

// Start begins sending. The Set should have seen all that exists, or later deliveries could
// overtake earlier ones.
func (s *Set) Start() {
	if !s.running.Swap(true) {
		metrics.Schedulers.Inc()
	}
	s.each((*lane).refresh)
}

// Drain stops sending, and returns when all that was in flight has been recorded. Until the slowest
// attempt has ended no other replica can take over, so the prompt endpoints are served meanwhile.
func (s *Set) Drain() {
	s.winding.Store(true)
	s.Pump() // once each lane's lock has been held, none is about to start a step
	s.early.Wait()

	if s.running.Swap(false) {
		metrics.Schedulers.Dec()
	}
	s.Pump()
	s.steps.Wait()
}

// maySend never turns true again. After a pause, Safe knows before Sending has ended.
func (s *Set) maySend() bool { return s.Sending.Err() == nil && s.Safe() }

// Pump has every lane start what may go. It returns unless one is stuck.
func (s *Set) Pump() { s.each(func(*lane) {}) }

// Close lets go of a drained Set's timers and connections. Tell it nothing afterwards.
func (s *Set) Close() { s.each((*lane).close) }

// WebhookChanged takes note of a new or changed Webhook.
func (s *Set) WebhookChanged(w *v1alpha1.Webhook) {
	s.with(w.Namespace, w.Name, func(l *lane) { l.setWebhook(w) })
}

// WebhookDeleted takes note that a Webhook is gone.
func (s *Set) WebhookDeleted(w *v1alpha1.Webhook) {
	s.with(w.Namespace, w.Name, func(l *lane) { l.setWebhook(nil) })
}

// DeliveryChanged takes note of a new or changed delivery.
func (s *Set) DeliveryChanged(d *v1alpha1.WebhookDelivery) {
	s.with(d.Namespace, d.Spec.Webhook, func(l *lane) { l.observe(d) })
}

// DeliveryDeleted takes note that a delivery is gone.
func (s *Set) DeliveryDeleted(d *v1alpha1.WebhookDelivery) {
	s.with(d.Namespace, d.Spec.Webhook, func(l *lane) { l.forget(d) })
}

// SecretChanged takes note of a new, changed or deleted Secret.
func (s *Set) SecretChanged(secret *corev1.Secret) {
	if !s.running.Load() {
		return // nothing has been resolved yet
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, l := range s.lanes[secret.Namespace] {
		l.do(func(l *lane) { l.secretChanged(secret.Name) })
	}
}

// NamespaceChanged takes note that what a namespace may reach has changed.
func (s *Set) NamespaceChanged(namespace string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, l := range s.lanes[namespace] {
		l.do((*lane).invalidate)
	}
}

// ServiceChanged takes note that a Service has changed, for the Webhooks that it concerns in a
// namespace, or in all if that is "".
func (s *Set) ServiceChanged(namespace string, concerns func(*v1alpha1.Webhook) bool) {
	change := func(l *lane) {
		if l.webhook != nil && concerns(l.webhook) {
			l.invalidate()
		}
	}
	if namespace == "" {
		s.each(change)
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, l := range s.lanes[namespace] {
		l.do(change)
	}
}

// with applies a change to a lane, which exists for as long as it has a Webhook or a delivery.
func (s *Set) with(namespace, name string, change func(*lane)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	l := s.lanes[namespace][name]
	if l == nil {
		if s.lanes[namespace] == nil {
			s.lanes[namespace] = map[string]*lane{}
		}
		l = newLane(s, namespace, name)
		s.lanes[namespace][name] = l
	}
	l.do(func(l *lane) {
		change(l)
		if l.webhook == nil && len(l.items) == 0 {
			l.close()
			delete(s.lanes[namespace], name)
		}
	})
	if len(s.lanes[namespace]) == 0 {
		delete(s.lanes, namespace)
	}
}

func (s *Set) each(change func(*lane)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, lanes := range s.lanes {
		for _, l := range lanes {
			l.do(change)
		}
	}
}
