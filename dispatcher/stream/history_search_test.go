package stream

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/hack/localcluster"
	"outhook.dev/outhook/internal/event"
	"outhook.dev/outhook/internal/history"
	"outhook.dev/outhook/internal/match"
	"outhook.dev/outhook/internal/streammsg"
)

func startSearchRig(t *testing.T) *rig {
	r := startRig(t, localcluster.NATSOptions{})
	r.index = match.NewIndex()
	r.index.Put(r.webhook)
	return r
}

// writePage adds a page with a record for each id to the history.
func (r *rig) writePage(data []byte, ids ...string) {
	var page []byte
	for _, id := range ids {
		e := event.Event{ID: id, Type: "order", Data: data}
		message, err := streammsg.Encode(&v1alpha1.WebhookDelivery{
			ObjectMeta: metav1.ObjectMeta{Namespace: r.webhook.Namespace, Name: id},
			Spec:       v1alpha1.WebhookDeliverySpec{Webhook: r.webhook.Name, WebhookUID: r.webhook.UID, Event: e.ToAPI()},
		})
		r.must(err)
		record, err := streammsg.NewRecord(message, v1alpha1.WebhookDeliveryStatus{Phase: v1alpha1.PhaseSucceeded})
		r.must(err)
		page = record.AppendTo(page)
	}
	_, err := r.js.Publish(r.t.Context(), historySubject("outhook", r.webhook.Namespace), page)
	r.must(err)
}

// Small pages end a pull by its count, and large ones by its bytes.
func TestSearchSkipsNoPageOfALongHistory(t *testing.T) {
	for name, c := range map[string]struct{ pages, records, bytes int }{
		"small pages": {pages: 1000, records: 5, bytes: 1},
		"large pages": {pages: 60, records: 1, bytes: 200 << 10},
	} {
		t.Run(name, func(t *testing.T) {
			r := startSearchRig(t)
			want := numbered("e", c.pages*c.records)
			for ids := range slices.Chunk(want, c.records) {
				r.writePage(bytes.Repeat([]byte("1"), c.bytes), ids...)
			}

			var got []string
			for q, more := (history.Query{Namespace: r.webhook.Namespace, Limit: len(want)}), true; more; {
				page, err := r.History().Search(t.Context(), q)
				r.must(err)
				for _, d := range page.Items {
					got = append(got, d.Spec.Event.ID)
				}
				q.Continue, more = page.Continue, page.Continue != ""
			}
			if !slices.Equal(got, want) {
				t.Errorf("the search gave %d records, want each of %d once and in order", len(got), len(want))
			}
		})
	}
}

func TestSearchFailsRatherThanLeaveOutAPageThatNeverCame(t *testing.T) {
	r := startSearchRig(t)
	r.writePage(nil, "lost")
	r.writePage(nil, "next")
	consumer, err := r.js.CreateConsumer(t.Context(), "OUTHOOK_HISTORY", jetstream.ConsumerConfig{AckPolicy: jetstream.AckNonePolicy})
	r.must(err)
	_, err = consumer.Next() // so NATS has sent the first page, and the search does not get it
	r.must(err)

	page, err := r.scan(t.Context(), consumer, 2, &history.Query{Namespace: r.webhook.Namespace, Limit: 10}, Place{})
	if err == nil {
		t.Fatalf("the search gave %d of 2 records, and no error", len(page.Items))
	}
	if want := "message 2 came where 1 was due"; !strings.Contains(err.Error(), want) {
		t.Errorf("the search failed with %q, want %q", err, want)
	}
}
