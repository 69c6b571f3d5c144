package stream

import (
	"slices"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"outhook.dev/outhook/hack/localcluster"
)

func TestNothingIsRemovedByANumberThatNATSHasReused(t *testing.T) {
	r := newRig(t, localcluster.NATSOptions{Nodes: 3})
	r.eventually(func() error {
		_, err := r.admin.CreateStream(t.Context(), jetstream.StreamConfig{
			Name: "OUTHOOK", Subjects: []string{"outhook.queue.>"}, Retention: jetstream.WorkQueuePolicy, Discard: jetstream.DiscardNew,
		})
		return err
	})
	node := r.servers.Node(r.info().Cluster.Leader)
	at := slices.Index(r.servers.Nodes, node)
	r.connectTo(r.servers.Nodes[(at+1)%3].URL)

	r.must(r.post(numbered("lost", 12)...))
	w := r.open()
	_, tickets := r.read(w, 12)
	node.Kill()
	r.must(node.LoseMessages("OUTHOOK"))
	r.must(node.Start())
	r.must(r.servers.AwaitReady(t.Context()))
	accepted := numbered("new", 12)
	r.eventually(func() error { return r.post(accepted...) })
	if last := r.info().State.LastSeq; last != 12 || r.epoch() != w.reader.epoch {
		t.Fatalf("the last sequence is %d and the epoch %d, so no number was reused unnoticed", last, r.epoch())
	}

	if err := w.reader.pull(t.Context(), pull{Batch: 12, Expires: time.Second}, true); err == nil {
		t.Error("the session went on reading")
	}
	finishAll(w, tickets[11:]) // by an ack
	r.consumers.Store(maxConsumersToAck + 1)
	finishAll(w, tickets[10:11]) // by a delete
	finishAll(w, tickets[:10])   // by a purge
	if !w.isBroken() {
		t.Error("the session goes on")
	}
	r.wantStored(accepted...)
}

func TestEventThatIsPublishedAgainAfterALossStaysUntilItIsDone(t *testing.T) {
	r := startRig(t, localcluster.NATSOptions{})
	r.must(r.post("a", "b"))
	w := r.open()
	r.read(w, 2)

	r.must(r.admin.DeleteStream(t.Context(), "OUTHOOK"))
	r.eventually(func() error { return r.count(t.Context()) })
	r.must(r.post("b"))
	w.setReader(r.open().reader)
	r.read(w, 1)
	w.remove()
	r.wantStored("b")
}
