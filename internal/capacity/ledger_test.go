package capacity

import (
	"fmt"
	"strings"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	"outhook.dev/outhook/api/v1alpha1"
)

// store is a Ledger for one namespace, in a cluster that holds 100 deliveries or 1 MB.
type store struct {
	*Ledger
	namespaceCap string
	made         int
}

func newStore() *store {
	s := &store{}
	s.Ledger = NewLedger(Usage{100, 1e6}, func(string) (map[string]string, bool) {
		if s.namespaceCap == "" {
			return nil, true
		}
		return map[string]string{v1alpha1.AnnotationMaxDeliveries: s.namespaceCap}, true
	})
	return s
}

type option func(*v1alpha1.Webhook)

func backlogOfOne(w *v1alpha1.Webhook)  { w.Spec.Limits.Backlog = 1 }
func suspended(w *v1alpha1.Webhook)     { w.Spec.Suspend = true }
func keepsFailures(w *v1alpha1.Webhook) { w.Spec.History.FailedLimit = new(int32(-1)) }

func overflowed(d *v1alpha1.WebhookDelivery) {
	d.Spec.Overflowed, d.Status.Reason, d.Status.Attempts = true, v1alpha1.ReasonBacklogFull, nil
}
func replayed(d *v1alpha1.WebhookDelivery)  { d.Status.LastHandledReplay = "2026-01-02T03:04:05Z" }
func finalized(d *v1alpha1.WebhookDelivery) { d.DeletionTimestamp = new(metav1.Now()) }

// triedLongAgo moves a delivery's only attempt back by more than TryInterval.
func triedLongAgo(d *v1alpha1.WebhookDelivery) {
	d.Status.StartTime = v1alpha1.NewTimestamp(time.Now().Add(-2 * TryInterval))
	d.Status.Attempts[0].StartTime = d.Status.StartTime
}

func (s *store) name() string {
	s.made++
	return fmt.Sprint("object-", s.made)
}

func (s *store) webhook(name string, options ...option) *v1alpha1.Webhook {
	w := &v1alpha1.Webhook{ObjectMeta: metav1.ObjectMeta{Namespace: "shop", Name: name, UID: types.UID(s.name())}}
	for _, apply := range options {
		apply(w)
	}
	s.SetWebhook(w)
	return w
}

// fill stores n deliveries and returns the last.
func (s *store) fill(w *v1alpha1.Webhook, n int, phase v1alpha1.Phase, traits ...func(*v1alpha1.WebhookDelivery)) (d *v1alpha1.WebhookDelivery) {
	now := v1alpha1.NewTimestamp(time.Now())
	for range n {
		d = &v1alpha1.WebhookDelivery{
			ObjectMeta: metav1.ObjectMeta{Namespace: w.Namespace, Name: s.name()},
			Spec:       v1alpha1.WebhookDeliverySpec{Webhook: w.Name, WebhookUID: w.UID},
			Status:     v1alpha1.WebhookDeliveryStatus{Phase: phase},
		}
		if phase != v1alpha1.PhasePending {
			d.Status.Attempts, d.Status.StartTime, d.Status.CompletionTime = []v1alpha1.Attempt{{StartTime: now}}, now, now
		}
		for _, apply := range traits {
			apply(d)
		}
		s.Observe(d)
	}
	return d
}

func (s *store) claims(webhooks ...*v1alpha1.Webhook) (claims []*Claim) {
	for _, w := range webhooks {
		claims = append(claims, &Claim{Name: s.name(), Webhook: w, Bytes: 2048})
	}
	return claims
}

func (s *store) admit(claims []*Claim) string { return verdicts(claims, s.Admit("shop", claims)) }

// verdicts returns the initial of each verdict, followed by what was full.
func verdicts(claims []*Claim, full *Full) string {
	var outcome strings.Builder
	for _, c := range claims {
		outcome.WriteString(map[Verdict]string{Refused: "R", Queue: "Q", Overflow: "O", Stored: "S"}[c.Verdict])
	}
	if full != nil {
		outcome.WriteString(" " + full.Code)
	}
	return outcome.String()
}

func TestReservationHoldsRoomUntilReleasedOrOutlived(t *testing.T) {
	for name, end := range map[string]func(*store, *Claim){
		"released": func(s *store, c *Claim) { s.Release(c) },
		"outlived": func(s *store, _ *Claim) { s.expire(time.Now().Add(reservationLife)) },
	} {
		s := newStore()
		w := s.webhook("orders", backlogOfOne)
		first := s.claims(w)
		got := s.admit(first) + "," + s.admit(s.claims(w))
		end(s, first[0])
		if got += "," + s.admit(s.claims(w)); got != "Q,R BacklogFull,Q" {
			t.Errorf("%s: got %s", name, got)
		}
	}
}

func TestLedgerIsEmptyOnceEverythingIsGone(t *testing.T) {
	s := newStore()
	w := s.webhook("orders", keepsFailures)
	waiting, failed := s.fill(w, 1, v1alpha1.PhaseRetrying), s.fill(w, 1, v1alpha1.PhaseFailed)
	s.Observe(failed)
	s.Forget(waiting)
	s.Forget(failed)
	s.RemoveWebhook(w)
	if s.cluster != (totals{}) || len(s.entries)+len(s.accounts)+len(s.namespaces) > 0 {
		t.Errorf("left over: %+v", s.Ledger)
	}
}

func TestPressuresNameTheCapsThatPruningCanEase(t *testing.T) {
	for _, c := range []struct {
		name, namespaceCap string
		n                  int
		phase              v1alpha1.Phase
		options            []option
		want               string
	}{
		{"at the mark", "", 90, v1alpha1.PhaseSucceeded, nil, ""},
		{"over the mark", "", 93, v1alpha1.PhaseSucceeded, nil, "the cluster's cap on deliveries by 3"},
		{"in a namespace", "10", 10, v1alpha1.PhaseSucceeded, nil, "outhook.dev/max-deliveries of namespace shop by 1"},
		{"dead letters may fill it to the mark", "", 90, v1alpha1.PhaseFailed, nil, ""},
		{"all unfinished", "", 100, v1alpha1.PhasePending, nil, ""},
		{"all kept", "", 100, v1alpha1.PhaseFailed, []option{keepsFailures}, ""},
	} {
		s := newStore()
		s.namespaceCap = c.namespaceCap
		s.fill(s.webhook("orders", c.options...), c.n, c.phase)
		var got string
		for _, p := range s.Pressures() {
			got += fmt.Sprintf("%s by %d", p.Cap, p.Excess.Objects)
		}
		if got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}

func TestDeliveryThatAFinalizerHoldsTakesRoomAndIsNotPrunedAgain(t *testing.T) {
	s := newStore()
	w := s.webhook("orders")
	d := s.fill(w, 95, v1alpha1.PhaseFailed)
	chosen := s.Lookup(d.Namespace, d.Name)
	held := d.DeepCopy()
	finalized(held)
	s.Observe(held)
	s.Pruned(chosen)
	if used, _ := s.Stored(); used.Objects != 95 || len(s.Holding(keyOf(w)).Finished) != 94 {
		t.Errorf("%d are stored and %d can be pruned, want 95 and 94", used.Objects, len(s.Holding(keyOf(w)).Finished))
	}
}

func TestRetriesAreFullOnceTheyTakeAsMuchAsIsLeftBelowTheMark(t *testing.T) {
	for _, c := range []struct {
		namespaceCap string
		own, others  int
		want         bool
	}{{"", 44, 0, false}, {"", 45, 0, true}, {"", 19, 50, false}, {"", 20, 50, true}, {"", 9, 91, false}, {"40", 17, 0, false}, {"40", 18, 0, true}} {
		s := newStore()
		s.namespaceCap = c.namespaceCap
		w := s.webhook("orders")
		s.fill(w, c.own, v1alpha1.PhaseRetrying)
		s.fill(s.webhook("other"), c.others, v1alpha1.PhasePending)
		if got := s.RetriesFull(w); got != c.want {
			t.Errorf("%+v: got %t", c, got)
		}
	}
}

func TestOverflowRoomLeavesOutSuccessesAndTakesTheFullerCap(t *testing.T) {
	s := newStore()
	w := s.webhook("orders")
	s.fill(w, 30, v1alpha1.PhaseSucceeded)
	s.fill(w, 10, v1alpha1.PhasePending)
	if got := s.OverflowRoomUsed(); len(got) != 0 {
		t.Errorf("without overflow: %v", got)
	}
	s.fill(w, 30, v1alpha1.PhaseFailed, overflowed)
	for limit, want := range map[string]float64{"": 0.4, "80": 0.5} {
		if s.namespaceCap = limit; s.OverflowRoomUsed()["shop"] != want {
			t.Errorf("under a namespace cap of %q: %v, want %v", limit, s.OverflowRoomUsed(), want)
		}
	}
}
