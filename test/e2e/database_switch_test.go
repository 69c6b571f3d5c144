package e2e

import (
	"slices"
	"strings"
	"testing"

	coordinationv1 "k8s.io/api/coordination/v1"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/hack/localcluster"
	"outhook.dev/outhook/internal/delivery"
	"outhook.dev/outhook/test/harness"
)

// switching is a suspended Webhook under Strict, whose dispatcher a test restarts with other stores.
type switching struct {
	*subscriber
	dispatcher *harness.Role
	url        string
}

func newSwitching(t *testing.T) *switching {
	env := harness.NewIsolated(t)
	s := &switching{url: env.Postgres()}
	env.StartController()
	s.subscriber = newSubscriber(t, env, "orders", recordFailures)
	s.create(strictOrder, "suspend: true")
	return s
}

func (s *switching) restart(options ...harness.Option) {
	if s.dispatcher != nil {
		s.Stop(s.dispatcher)
	}
	s.dispatcher = s.StartDispatcher(options...)
	s.publisher = s.publisher.To(s.dispatcher)

	// The last one had only a second to remove its Lease, and counts as a replica until that is gone.
	s.Eventually(func() error {
		var leases coordinationv1.LeaseList
		s.Must(s.Client.List(s.t.Context(), &leases))
		members := slices.DeleteFunc(leases.Items, func(l coordinationv1.Lease) bool { return !strings.HasPrefix(l.Name, "outhook-dispatcher-member-") })
		return harness.Expect(len(members) == 1, "%d replicas have a Lease, want 1", len(members))
	})
}

func (s *switching) resume() { s.PatchWebhook(s.name, "spec: {suspend: false}") }

func (s *switching) waitRows(want int) {
	s.t.Helper()
	conn := s.SQL(s.url)
	s.Eventually(func() error {
		var rows int
		s.Must(conn.QueryRow(s.t.Context(), "SELECT count(*) FROM outhook.waiting").Scan(&rows))
		return harness.Expect(rows == want, "%d deliveries wait in the database, want %d", rows, want)
	})
}

func (s *switching) copies() int {
	return len(slices.DeleteFunc(s.ListDeliveries(s.name), func(d v1alpha1.WebhookDelivery) bool { return !delivery.IsCopy(&d) }))
}

func TestDatabaseIsTurnedOnFromObjectsWithoutLossAndInOrder(t *testing.T) {
	s, ids := newSwitching(t), countdown(40)
	s.restart()
	s.publish(ids[:20]...)

	s.restart(harness.Database(s.url))
	s.publish(ids[15:]...) // The first five are repeats of objects.
	s.waitRows(20)
	s.WaitCounts(s.name, v1alpha1.Stats{Pending: 40})

	s.resume()
	wantArrivals(t, s.rcv, ids...)
	s.WaitCounts(s.name, v1alpha1.Stats{Succeeded: 40})
	s.waitRows(0)
}

func TestDatabaseIsTurnedOnFromTheStreamWithoutLossAndInOrder(t *testing.T) {
	s, ids := newSwitching(t), countdown(600)
	servers := s.NATS(localcluster.NATSOptions{})
	s.restart(harness.Stream(servers))
	s.publish(ids[:500]...) // several pulls' worth
	queue := s.queueIn(servers)

	s.restart(harness.Stream(servers), harness.Database(s.url))
	s.publish(ids[500:590]...)
	s.waitRows(90)
	queue.wait(500)
	s.WaitCounts(s.name, v1alpha1.Stats{Pending: 590})

	s.resume()
	wantArrivals(t, s.rcv, ids[:590]...)
	queue.wait(0)
	s.WaitCounts(s.name, v1alpha1.Stats{Succeeded: 590}) // a dispatcher that stops has only a second to write them

	s.restart(harness.Database(s.url))
	s.publish(ids[590:]...)
	wantArrivals(t, s.rcv, ids...)
	s.WaitCounts(s.name, v1alpha1.Stats{Succeeded: 600})
}

func TestDatabaseIsDrainedWithoutLossAndInOrder(t *testing.T) {
	s, ids := newSwitching(t), countdown(1520)
	s.restart(harness.Database(s.url))
	s.publish(ids[:750]...) // together more than a dispatcher keeps in memory
	s.publish(ids[750:1500]...)
	s.Eventually(func() error { return harness.Expect(s.copies() > 0, "no delivery has a copy") })

	s.restart(harness.Database(s.url), harness.Flags("--database-drain"))
	s.publish(ids[1500:1510]...)
	s.waitRows(1500)
	s.WaitCounts(s.name, v1alpha1.Stats{Pending: 1510})

	s.resume()
	wantArrivals(t, s.rcv, ids[:1510]...)
	s.waitRows(0)
	// A release that knows no copies would send one that was left.
	s.Eventually(func() error { return harness.Expect(s.copies() == 0, "%d copies are left", s.copies()) })
	s.WaitCounts(s.name, v1alpha1.Stats{Succeeded: 1510}) // a dispatcher that stops has only a second to write them

	s.restart()
	s.publish(ids[1510:]...)
	wantArrivals(t, s.rcv, ids...)
	s.WaitCounts(s.name, v1alpha1.Stats{Succeeded: 1520})
}

func TestDatabaseIsRolledOutBesideAReplicaWithoutIt(t *testing.T) {
	s, ids := newSwitching(t), countdown(20)
	s.restart()
	s.publish(ids[:10]...)
	old, added := s.publisher.To(s.dispatcher), s.publisher.To(s.StartDispatcher(harness.Database(s.url)))
	s.WaitBuckets(2)
	for i, id := range ids[10:] {
		s.publisher = []*harness.Publisher{added, old}[i%2]
		s.publish(id)
	}

	s.resume()
	wantArrivals(t, s.rcv, ids...) // whichever of the two holds the bucket
	s.waitRows(0)
}

// The other replicas delete a crashed one's Leases in the same way.
func TestAnInstallKeepsItsDatabaseWhenItsBucketsLeasesAreMadeAnew(t *testing.T) {
	s := newSwitching(t)
	s.restart(harness.Database(s.url))
	s.Stop(s.dispatcher)
	s.Kubectl("delete", "leases", "--selector", "outhook.dev/dispatcher")

	harness.Omits(t, "the next dispatcher's log", s.StartDispatcher(harness.Database(s.url)).Log(), "another install")
}
