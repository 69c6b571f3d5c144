package stream

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"outhook.dev/outhook/hack/localcluster"
	"outhook.dev/outhook/internal/history"
)

// startReplicatedRig has both streams on three servers, as the manual recommends.
func startReplicatedRig(t *testing.T) *rig {
	r := newRig(t, localcluster.NATSOptions{Nodes: 3})
	r.replicas = 3
	return r.connectTo(r.servers.URL)
}

func TestPullFromReplicasEndsOnlyAfterItsLastMessage(t *testing.T) {
	r := startReplicatedRig(t)
	r.eventually(func() error { return r.post(numbered("e", 20)...) })
	for name, p := range map[string]pull{
		"its count": {Batch: 10, MaxBytes: smallPull, Expires: time.Minute},
		"its bytes": {Batch: 20, MaxBytes: 4 << 10, Expires: time.Minute},
		"its time":  {Batch: 30, MaxBytes: smallPull, Expires: time.Second},
	} {
		reader := r.open().reader
		r.must(reader.pull(t.Context(), p, false))
		for reader.isPulling() {
			if _, err := reader.next(t.Context(), pollInterval); err != nil && !errors.Is(err, errQuiet) {
				t.Fatalf("a pull that is ended by %s failed: %v", name, err)
			}
		}
		r.eventually(func() error {
			consumer, err := r.admin.Consumer(t.Context(), "OUTHOOK", "uid")
			if err != nil {
				return err
			}
			if got, sent := reader.received.Load(), consumer.CachedInfo().Delivered.Consumer; got == 0 || got != sent {
				return fmt.Errorf("a pull that is ended by %s gave %d of the %d messages that NATS sent", name, got, sent)
			}
			return nil
		})
	}
}

// Without awaitRoute, about one first pull in fifty finds no consumer.
func TestNewConsumerCanBeReadAtOnceThroughAnyServer(t *testing.T) {
	r := startReplicatedRig(t)
	r.eventually(func() error {
		_, err := r.js.Publish(t.Context(), historySubject("outhook", "shop"), []byte("not a page"))
		return errors.Join(err, r.post("a"))
	})
	for range 200 {
		_, err := r.History().Search(t.Context(), history.Query{Namespace: "shop", Limit: 1})
		r.must(err)
	}
	for range 20 {
		r.wantStored("a")
	}
}

// For minutes after a server has died, NATS may pick it to lead a new consumer. NATS 2.10 also picks
// it for a search's consumer, which has one replica.
func TestConsumersAreMadeWhileAServerIsDown(t *testing.T) {
	r := startReplicatedRig(t)
	r.eventually(func() error {
		leader := r.servers.Node(r.info().Cluster.Leader)
		if leader == nil {
			return errors.New("the queue has no leader")
		}
		leader.Kill()
		return nil
	})
	r.eventually(func() error { return r.count(t.Context()) })
	r.eventually(func() error { return r.post("a") })
	r.open()
	r.eventually(func() error {
		_, err := r.History().Search(t.Context(), history.Query{Namespace: "shop", Limit: 1})
		return err
	})

	var all sync.WaitGroup
	for _, name := range numbered("other", 20) {
		all.Go(func() {
			if _, err := r.newReader(t.Context(), name, strings.Replace(r.subject(), "uid", name, 1)); err != nil {
				t.Errorf("reading the queue: %v", err)
			}
		})
		all.Go(func() {
			if _, err := r.History().Search(t.Context(), history.Query{Namespace: "shop", Limit: 1}); err != nil {
				t.Errorf("searching the history: %v", err)
			}
		})
	}
	all.Wait()
}
