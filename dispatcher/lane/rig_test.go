package lane

import (
	"context"
	"net"
	"net/http"
	"net/netip"
	"reflect"
	"strconv"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/go-logr/logr"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/yaml"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/capacity"
	"outhook.dev/outhook/internal/delivery"
	"outhook.dev/outhook/internal/egress"
	"outhook.dev/outhook/internal/endpoint"
	"outhook.dev/outhook/internal/lifecycle"
)

const day = 24 * time.Hour

var loopback = egress.Policy{AllowHTTP: true, Allowed: []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}}

// rig is one Webhook's lane with the real Ledger and sender, in a bubble where days pass at once.
type rig struct {
	*receiver
	t       *testing.T
	store   *memory
	ledger  *capacity.Ledger
	tally   *notes
	webhook *v1alpha1.Webhook
	events  int
	source  *shelf

	set atomic.Pointer[Set] // the current sender's
	// safe is what the current sender's Config.Safe answers.
	safe *atomic.Bool
	// cache is held to keep the cache from following the store.
	cache chan struct{}
	// slowBuild, if set, is called while a namespace's Webhook is being resolved.
	slowBuild func(namespace string)
}

// run plays a test against a Webhook with this spec, in a cluster with the default caps.
func run(t *testing.T, spec string, test func(*rig)) {
	runWithCap(t, 50_000, spec, test)
}

func runWithCap(t *testing.T, limit int64, spec string, test func(*rig)) {
	synctest.Test(t, func(t *testing.T) {
		r := &rig{
			t: t, receiver: &receiver{began: time.Now()}, tally: &notes{}, source: &shelf{}, cache: make(chan struct{}, 1),
			store: &memory{changes: make(chan *v1alpha1.WebhookDelivery, 1<<16), deliveries: map[string]*v1alpha1.WebhookDelivery{}, webhookUID: "uid"},
			ledger: capacity.NewLedger(capacity.Usage{Objects: limit, Bytes: 512 << 20},
				func(string) (map[string]string, bool) { return nil, true }),
			webhook: &v1alpha1.Webhook{ObjectMeta: metav1.ObjectMeta{Namespace: "shop", Name: "orders", UID: "uid"}},
		}
		r.always(http.StatusOK)
		r.configure(`{url: "http://127.0.0.1/", signing: {scheme: None}, retry: {jitterPercent: 0}}`)
		r.configure(spec)
		r.takeOver()
		go r.follow()
		test(r)
	})
}

func (r *rig) Secrets(context.Context, string) endpoint.Secrets {
	return func(string) *corev1.Secret { return nil }
}

func (r *rig) EgressPolicy(w *v1alpha1.Webhook) (egress.Policy, bool) {
	if r.slowBuild != nil {
		r.slowBuild(w.Namespace)
	}
	return loopback, true
}

// configure merges fields into the spec, and gives the Webhook the status that the controller would.
func (r *rig) configure(spec string) {
	r.change(func(w *v1alpha1.Webhook) {
		if err := yaml.UnmarshalStrict([]byte(spec), &w.Spec); err != nil {
			r.t.Fatal(err)
		}
		w.Generation++
	})
}

func (r *rig) change(edit func(*v1alpha1.Webhook)) {
	w := r.webhook.DeepCopy()
	edit(w)
	built, problem := endpoint.Build(w, r.Secrets(r.t.Context(), ""), loopback)
	lifecycle.Resume(w, built.URLDigest, time.Now())
	lifecycle.SetReady(w, problem)
	lifecycle.SetDisabled(w, lifecycle.SwitchedOff(w, time.Now()), time.Now())
	r.webhook = w
	r.ledger.SetWebhook(w)
	if set := r.set.Load(); set != nil {
		set.WebhookChanged(w)
	}
}

// takeOver starts a new sender. Its cache shows stale in place of the stored deliveries of those names.
func (r *rig) takeOver(stale ...*v1alpha1.WebhookDelivery) {
	ctx, safe := r.t.Context(), &atomic.Bool{}
	safe.Store(true)
	config := Config{
		Resolver: r, Store: r.store, Room: r.ledger, Track: func(*v1alpha1.Webhook) Tally { return r.tally }, Log: logr.Discard(),
		Network: egress.Network{Dial: func(context.Context, string, string) (net.Conn, error) { return r.dial(ctx), nil }},
		Safe:    safe.Load, Sending: ctx,
	}
	cached := map[string]*v1alpha1.WebhookDelivery{}
	r.store.edit(func() {
		config.Takeover = r.store.revision
		for name, d := range r.store.deliveries {
			cached[name] = d
		}
	})
	for _, d := range stale {
		cached[d.Name] = d
	}
	set := NewSet(ctx, config)
	set.AddSource(r.source)
	set.WebhookChanged(r.webhook)
	for _, d := range cached {
		set.DeliveryChanged(d)
	}
	r.set.Store(set)
	r.safe = safe
	set.Start()
	r.t.Cleanup(func() { set.Drain(); set.Close() })
}

// follow plays the cache, until the test has returned.
func (r *rig) follow() {
	for {
		select {
		case <-r.t.Context().Done():
			return
		case d := <-r.store.changes:
			r.cache <- struct{}{}
			r.ledger.Observe(d)
			r.set.Load().DeliveryChanged(d)
			<-r.cache
		}
	}
}

// publish admits and stores n events as ingest would, and fails the test if one is refused.
func (r *rig) publish(n int, subjects ...string) {
	r.t.Helper()
	for i := range n {
		name := strconv.Itoa(r.events)
		booking := &capacity.Claim{Name: name, Webhook: r.webhook, Bytes: 2048}
		if full := r.ledger.Admit("shop", []*capacity.Claim{booking}); full != nil {
			r.t.Fatalf("event %s was refused: %v", name, full)
		}
		d := v1alpha1.WebhookDelivery{
			ObjectMeta: metav1.ObjectMeta{Namespace: "shop", Name: name, UID: types.UID(name)},
			Spec: v1alpha1.WebhookDeliverySpec{
				Webhook: "orders", WebhookUID: r.webhook.UID, AcceptedAt: v1alpha1.NewTimestamp(time.Now()),
				Event: &v1alpha1.Event{Type: "order.paid", ID: name}, Overflowed: booking.Overflowed,
			},
			Status: v1alpha1.WebhookDeliveryStatus{Phase: v1alpha1.PhasePending},
		}
		if len(subjects) > 0 {
			d.Spec.Event.Subject = subjects[i%len(subjects)]
		}
		r.store.edit(func() { r.store.put(d) })
		r.events++
		time.Sleep(time.Microsecond)
	}
}

// trickle publishes n events, with a pause after each.
func (r *rig) trickle(n int, pause time.Duration) {
	r.t.Helper()
	for range n {
		r.publish(1)
		r.pass(pause)
	}
}

// fill has the ledger count n waiting deliveries of another Webhook.
func (r *rig) fill(webhook string, n int) {
	for i := range n {
		r.ledger.Observe(&v1alpha1.WebhookDelivery{
			ObjectMeta: metav1.ObjectMeta{Namespace: "shop", Name: webhook + strconv.Itoa(i)},
			Spec:       v1alpha1.WebhookDeliverySpec{Webhook: webhook},
		})
	}
}

func (r *rig) replay(event int) {
	d := r.store.get(event).DeepCopy()
	d.Annotations = map[string]string{v1alpha1.AnnotationReplay: string(v1alpha1.NewTimestamp(time.Now()))}
	r.store.edit(func() { r.store.put(*d) })
}

// pass lets time go by, and all that is then due happen.
func (r *rig) pass(length time.Duration) {
	time.Sleep(length)
	synctest.Wait()
}

func (r *rig) withReason(reason string) int {
	return r.store.count(func(d *v1alpha1.WebhookDelivery) bool { return d.Status.Reason == reason })
}

func (r *rig) waiting() int { return r.store.count(delivery.Waits) }

func want[T any](r *rig, what string, got, expected T) {
	r.t.Helper()
	if !reflect.DeepEqual(got, expected) {
		r.t.Errorf("%s = %v, want %v", what, got, expected)
	}
}

func upTo(n int) (events []int) {
	for event := range n {
		events = append(events, event)
	}
	return events
}
