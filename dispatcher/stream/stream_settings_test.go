package stream

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"outhook.dev/outhook/hack/localcluster"
	"outhook.dev/outhook/internal/capacity"
	"outhook.dev/outhook/internal/history"
)

func numbered(prefix string, n int) []string {
	ids := make([]string, n)
	for i := range ids {
		ids[i] = fmt.Sprint(prefix, i)
	}
	return ids
}

func TestEventIsRefusedOrKeptUnderASettingThatIsMadeAtAnyTime(t *testing.T) {
	for name, c := range map[string]struct {
		edit func(*jetstream.StreamConfig)
		kept int
	}{
		"max_msgs_per_subject": {func(c *jetstream.StreamConfig) { c.MaxMsgsPerSubject = 5 }, 5},
		"discard old":          {func(c *jetstream.StreamConfig) { c.Discard, c.MaxMsgs = jetstream.DiscardOld, 5 }, 5},
		"max_age":              {func(c *jetstream.StreamConfig) { c.MaxAge = time.Hour }, 12},
		"no_ack":               {func(c *jetstream.StreamConfig) { c.NoAck = true }, 12},
		"subject_transform": {func(c *jetstream.StreamConfig) {
			c.SubjectTransform = &jetstream.SubjectTransformConfig{Source: "outhook.queue.>", Destination: "elsewhere.>"}
		}, 12},
	} {
		t.Run(name, func(t *testing.T) {
			r := startRig(t, localcluster.NATSOptions{})
			ids := numbered("e", 12)
			r.must(r.post(ids[:2]...))
			r.change(c.edit)
			for i := 2; i < len(ids); i++ {
				if err := r.post(ids[i]); (err == nil) != (i < c.kept) {
					t.Errorf("event %d of room for %d: %v", i+1, c.kept, err)
				}
			}
			r.wantStored(ids[:c.kept]...)
			if age := r.info().Config.MaxAge; age != 0 {
				t.Errorf("events still expire after %s", age)
			}
		})
	}
}

// watchedReads calls after each time that a stream's settings have been read, with the count so far.
type watchedReads struct {
	jetstream.JetStream
	count int
	after func(count int)
}

func (w *watchedReads) Stream(ctx context.Context, name string) (jetstream.Stream, error) {
	stream, err := w.JetStream.Stream(ctx, name)
	w.count++
	w.after(w.count)
	return stream, err
}

func TestGroupsInARowShareAReadOfTheSettingsAndMissNoChange(t *testing.T) {
	r := startRig(t, localcluster.NATSOptions{})
	reads := &watchedReads{JetStream: r.js, after: func(count int) {
		if count == 3 { // which ends the second group, and begins the third
			r.change(func(c *jetstream.StreamConfig) { c.MaxAge = time.Hour })
		}
	}}
	r.js = reads
	for i, follows := range []bool{false, true, true, false} {
		group := []*parcel{{Value: []*nats.Msg{{Subject: r.subject()}}}}
		if err := r.committer.write(group, follows); (cmp.Or(err, group[0].Err) != nil) != (i == 2) {
			t.Errorf("group %d: %v", i+1, err)
		}
	}
	if reads.count != 6 {
		t.Errorf("%d reads, want one for each of 4 groups, one at the start and one after the refusal", reads.count)
	}
}

func TestEventThatWasDiscardedInFlightIsStoredByItsRetry(t *testing.T) {
	r := startRig(t, localcluster.NATSOptions{})
	r.webhook.Spec.Ordering = "" // so that an array is one group
	config := r.info().Config
	config.MaxMsgsPerSubject = 1
	r.js = &watchedReads{JetStream: r.js, after: func(count int) {
		if count == 1 {
			if _, err := r.admin.UpdateStream(t.Context(), config); err != nil {
				t.Error(err)
			}
		}
	}}
	if err := r.post("a", "b"); err == nil {
		t.Fatal("accepted, though the second event pushed the first out")
	}
	r.change(func(c *jetstream.StreamConfig) { c.MaxMsgsPerSubject, c.DiscardNewPerSubject = 0, false })
	r.must(r.post("a"))
	r.wantStored("b", "a")
}

func TestEventIsRefusedByAStreamThatCannotBeMended(t *testing.T) {
	queue := jetstream.StreamConfig{Name: "OUTHOOK", Subjects: []string{"outhook.queue.>"}, Retention: jetstream.WorkQueuePolicy, Discard: jetstream.DiscardNew}
	inMemory, interest, moved := queue, queue, queue
	inMemory.Storage, interest.Retention, moved.Subjects = jetstream.MemoryStorage, jetstream.InterestPolicy, []string{"other"}
	for want, streams := range map[string][]jetstream.StreamConfig{
		"file storage":         {inMemory},
		"work-queue retention": {interest},
		"taken the subjects":   {moved, {Name: "OTHER", Subjects: queue.Subjects}},
	} {
		t.Run(want, func(t *testing.T) {
			r := startRig(t, localcluster.NATSOptions{})
			r.must(r.admin.DeleteStream(t.Context(), "OUTHOOK"))
			for _, config := range streams {
				_, err := r.admin.CreateStream(t.Context(), config)
				r.must(err)
			}
			if err := r.post("a"); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("publishing gave %v", err)
			}
		})
	}
}

func TestShareKeepsWithinTheStreamsOwnLimits(t *testing.T) {
	for name, edit := range map[string]func(*jetstream.StreamConfig){
		"max_msgs_per_subject": func(c *jetstream.StreamConfig) { c.MaxMsgsPerSubject = 5 },
		"max_msgs":             func(c *jetstream.StreamConfig) { c.MaxMsgs = 10 },
		"max_bytes":            func(c *jetstream.StreamConfig) { c.MaxBytes = 10 << 20 },
	} {
		t.Run(name, func(t *testing.T) {
			r := startRig(t, localcluster.NATSOptions{})
			r.change(edit)
			r.must(r.count(t.Context()))
			for i := range 6 {
				c := &capacity.Claim{Webhook: r.webhook, Bytes: 1 << 20}
				if full := r.shares.Admit([]*capacity.Claim{c}); (c.Verdict == capacity.Queue) != (i < 5) {
					t.Errorf("event %d of room for 5: verdict %d, %v", i+1, c.Verdict, full)
				}
			}
		})
	}
}

func TestOrderHoldsWhenNATSRefusesPartOfAnArray(t *testing.T) {
	r := startRig(t, localcluster.NATSOptions{})
	r.change(func(c *jetstream.StreamConfig) { c.MaxMsgSize = 10 << 10 })
	if err := r.post("a", "large", "b"); err == nil {
		t.Fatal("the array was accepted")
	}
	r.change(func(c *jetstream.StreamConfig) { c.MaxMsgSize = -1 })
	r.must(r.post("a", "large", "b"))
	r.wantStored("a", "large", "b")
}

func TestStreamWorksWithinTightLimitsOfServerAccountAndStream(t *testing.T) {
	r := startRig(t, localcluster.NATSOptions{
		JetStream: "limits {max_request_batch: 3, max_ack_pending: 2, duplicate_window: 30s}",
		Config: `accounts {A {users: [{user: a, password: a}]
			jetstream {max_bytes_required: true, max_file: 100MB, max_mem: 0, disk_max_stream_bytes: 70MB, max_consumers: 5}}}
			no_auth_user: a`,
	})
	r.change(func(c *jetstream.StreamConfig) {
		c.DenyPurge, c.DenyDelete = true, true
		c.ConsumerLimits = jetstream.StreamConsumerLimits{InactiveThreshold: time.Minute, MaxAckPending: 2}
	})
	r.must(r.count(t.Context()))
	r.consumers.Store(maxConsumersToAck + 1)
	ids := append(numbered("e", 20), numbered("large", 8)...)
	r.must(r.post(ids...))
	w := r.open()
	_, tickets := r.read(w, len(ids))
	finishAll(w, tickets)
	r.eventually(func() error {
		if count := r.info().State.Msgs; count > 0 {
			return fmt.Errorf("%d messages were not removed", count)
		}
		return nil
	})

	_, err := r.js.Publish(t.Context(), historySubject("outhook", "shop"), nil)
	r.must(err)
	_, err = r.History().Search(t.Context(), history.Query{Namespace: "shop", Limit: 1})
	r.must(err)
}

func TestMoreThanAThousandWebhooksGetAConsumer(t *testing.T) {
	r := startRig(t, localcluster.NATSOptions{}) // the stream is as the last release made it
	r.run()
	for _, name := range numbered("w", 1020) {
		r.eventually(func() error {
			_, err := r.newReader(t.Context(), name, "outhook.queue.shop."+name+".uid")
			return err
		})
	}
	if r.crowded.isRaised() {
		t.Error("the feeds are told to take turns")
	}
}

func TestARequestWaitsForTheFirstCount(t *testing.T) {
	r := startRig(t, localcluster.NATSOptions{})
	r.dial(r.servers.URL) // as a new replica does
	r.run()
	_, err := r.awaitReady(t.Context())
	r.must(err)
}
