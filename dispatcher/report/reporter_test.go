package report

import (
	"context"
	"errors"
	"testing"

	"github.com/go-logr/logr"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/util/workqueue"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/delivery"
)

// server holds one Webhook.
type server struct {
	client.Reader
	webhook v1alpha1.Webhook
	refusal error
}

func (s *server) Get(_ context.Context, _ client.ObjectKey, into client.Object, _ ...client.GetOption) error {
	s.webhook.DeepCopyInto(into.(*v1alpha1.Webhook))
	return nil
}

func (s *server) patchStatus(_ context.Context, _, after *v1alpha1.Webhook) error {
	if s.refusal == nil {
		s.webhook = *after
	}
	return s.refusal
}

func TestWhatIsWrittenAfterAChangeSinceTheTally(t *testing.T) {
	for name, c := range map[string]struct {
		meanwhile func(*server, *Tally)
		succeeded int64
		disabled  bool
	}{
		"nothing":               {func(*server, *Tally) {}, 1, true},
		"a write":               {func(_ *server, tally *Tally) { tally.WriteNow(t.Context()) }, 1, true},
		"a write that failed":   {func(s *server, tally *Tally) { s.refusal = errors.New("away"); tally.WriteNow(t.Context()) }, 1, true},
		"another's count":       {func(s *server, _ *Tally) { s.webhook.Status.Stats.Succeeded = 5 }, 6, true},
		"a resume":              {func(s *server, _ *Tally) { s.webhook.Status.ResumeCount++ }, 1, false},
		"a Webhook of its name": {func(s *server, _ *Tally) { s.webhook.UID = "new" }, 0, false},
	} {
		s := &server{webhook: v1alpha1.Webhook{ObjectMeta: metav1.ObjectMeta{Namespace: "shop", Name: "orders", UID: "uid"}}}
		r := &Reporter{cache: s, live: s, patchStatus: s.patchStatus, log: logr.Discard(), budget: NewBudget(), queue: workqueue.NewTypedDelayingQueue[*Tally]()}
		t.Cleanup(r.queue.ShutDown)
		tally := r.Track(&s.webhook)
		tally.Add(&delivery.Status{Phase: v1alpha1.PhaseSucceeded}, nil)
		tally.Disable(&v1alpha1.AutomaticDisable{})

		c.meanwhile(s, tally)
		s.refusal = nil
		r.Flush(t.Context())
		if status := s.webhook.Status; status.Stats.Succeeded != c.succeeded || (status.AutomaticDisable != nil) != c.disabled {
			t.Errorf("after %s: %d succeeded, disable %v", name, status.Stats.Succeeded, status.AutomaticDisable)
		}
	}
}
