package capacity

import (
	"testing"
	"time"

	"outhook.dev/outhook/api/v1alpha1"
)

func TestAdmit(t *testing.T) {
	const pending, retrying, succeeded, failed = v1alpha1.PhasePending, v1alpha1.PhaseRetrying, v1alpha1.PhaseSucceeded, v1alpha1.PhaseFailed
	// holding returns a Webhook with n deliveries.
	holding := func(s *store, n int, phase v1alpha1.Phase, options ...option) *v1alpha1.Webhook {
		w := s.webhook(s.name(), options...)
		s.fill(w, n, phase)
		return w
	}
	for _, c := range []struct {
		name, namespaceCap, want string
		request                  func(*store) []*Claim
	}{
		{"finished deliveries are no backlog", "", "Q", func(s *store) []*Claim {
			return s.claims(holding(s, 5, succeeded, backlogOfOne))
		}},
		{"a healthy full Webhook refuses an event without an id whole", "", "RR BacklogFull", func(s *store) []*Claim {
			return s.claims(s.webhook("free"), holding(s, 1, pending, backlogOfOne))
		}},
		{"an event with an id goes to the others", "", "QR BacklogFull", func(s *store) []*Claim {
			claims := s.claims(s.webhook("free"), holding(s, 1, pending, backlogOfOne))
			claims[0].Repeatable, claims[1].Repeatable = true, true
			return claims
		}},
		{"a stored claim needs no room", "", "S", func(s *store) []*Claim {
			w := s.webhook("orders", backlogOfOne)
			return []*Claim{{Name: s.fill(w, 1, pending).Name, Webhook: w}}
		}},
		{"failing and disabled Webhooks overflow", "", "OOQ", func(s *store) []*Claim {
			return s.claims(holding(s, 1, retrying, backlogOfOne), holding(s, 1, pending, backlogOfOne, suspended), s.webhook("free"))
		}},
		{"one failure after a success is no ailment", "", "R BacklogFull", func(s *store) []*Claim {
			w := holding(s, 1, succeeded, backlogOfOne)
			s.fill(w, 1, failed)
			s.fill(w, 1, pending)
			return s.claims(w)
		}},
		{"a new Webhook inherits no ailment", "", "R BacklogFull", func(s *store) []*Claim {
			old := holding(s, 1, failed)
			w := s.webhook(old.Name, backlogOfOne)
			s.fill(old, 1, failed)
			s.fill(w, 1, pending)
			return s.claims(w)
		}},
		{"failing Webhooks overflow once half of the cluster cannot be pruned", "", "QOQ", func(s *store) []*Claim {
			holding(s, 48, retrying)
			w := holding(s, 1, retrying)
			return s.claims(w, w, s.webhook("free"))
		}},
		{"or half of their namespace", "20", "OQ", func(s *store) []*Claim {
			return s.claims(holding(s, 10, retrying), s.webhook("free"))
		}},
		{"overflowed events may fill the cluster", "", "O", func(s *store) []*Claim {
			w := holding(s, 1, retrying, backlogOfOne)
			s.fill(w, 94, failed, overflowed)
			return s.claims(w)
		}},
		{"but leave the last of it to an endpoint that works", "", "RQ ClusterFull", func(s *store) []*Claim {
			w := holding(s, 1, retrying, backlogOfOne)
			s.fill(w, 95, failed, overflowed)
			claims := s.claims(w, s.webhook("free"))
			claims[1].Repeatable = true
			return claims
		}},
		{"rejected events are no backlog", "", "Q", func(s *store) []*Claim {
			w := s.webhook("orders", backlogOfOne)
			s.fill(w, 45, retrying, triedLongAgo)
			s.fill(w, 1, succeeded)
			return s.claims(w)
		}},
		{"until they take the Webhook's share", "", "O", func(s *store) []*Claim {
			w := s.webhook("orders")
			s.fill(w, 50, retrying, triedLongAgo)
			s.fill(w, 1, succeeded)
			return s.claims(w)
		}},
		{"a success that left no object shows events to be rejected too", "", "Q", func(s *store) []*Claim {
			w := s.webhook("orders", backlogOfOne)
			s.fill(w, 5, retrying, triedLongAgo)
			s.Succeeded(w, time.Now())
			return s.claims(w)
		}},
		{"replays have a backlog of their own", "", "QR BacklogFull", func(s *store) []*Claim {
			w := s.webhook("orders", backlogOfOne)
			s.fill(w, 30, pending, replayed)
			claims := s.claims(w, w)
			claims[0].Repeatable, claims[1].Mode = true, Replay
			return claims
		}},
		{"a Webhook that is catching up overflows", "", "O", func(s *store) []*Claim {
			w := holding(s, 1, pending, backlogOfOne)
			s.fill(w, 48, failed, overflowed)
			return s.claims(w)
		}},
		{"but only to half of the cluster, so that a slow one loses nothing", "", "R BacklogFull", func(s *store) []*Claim {
			w := holding(s, 1, pending, backlogOfOne)
			s.fill(w, 49, failed, overflowed)
			return s.claims(w)
		}},
		{"a second slow Webhook leaves room for a third", "", "RR BacklogFull", func(s *store) []*Claim {
			holding(s, 50, pending)
			w := holding(s, 24, pending)
			return s.claims(w, w)
		}},
		{"kept dead letters stop at half the cluster", "", "RR ClusterFull", func(s *store) []*Claim {
			w := holding(s, 48, failed, keepsFailures, backlogOfOne)
			s.fill(w, 1, retrying)
			return s.claims(w, w)
		}},
		{"or half their namespace", "20", "R NamespaceFull", func(s *store) []*Claim {
			return s.claims(holding(s, 10, failed, keepsFailures))
		}},
		{"and leave room for another Webhook's dead letter", "", "O", func(s *store) []*Claim {
			holding(s, 50, failed, keepsFailures)
			return s.claims(holding(s, 1, retrying, backlogOfOne))
		}},
		{"a small claim does not pass a large one that was refused", "", "RRQ ClusterFull", func(s *store) []*Claim {
			w := s.webhook("ordered")
			claims := s.claims(w, w, s.webhook("free"))
			for _, c := range claims {
				c.Repeatable = true
			}
			claims[0].Bytes = 2e6
			return claims
		}},
		{"under order, an event with an id does not pass one that is withdrawn", "", "RRR BacklogFull", func(s *store) []*Claim {
			w := s.webhook("ordered", strict)
			claims := s.claims(w, w, holding(s, 1, pending, backlogOfOne))
			claims[1].Repeatable = true
			return claims
		}},
		{"a dead letter without room refuses the event whole", "2", "RR NamespaceFull", func(s *store) []*Claim {
			return s.claims(holding(s, 1, retrying, backlogOfOne), s.webhook("free"))
		}},
		{"the namespace is full", "3", "R NamespaceFull", func(s *store) []*Claim { return s.claims(holding(s, 3, pending)) }},
		{"a malformed cap fails closed", "-1", "R InvalidAnnotation", func(s *store) []*Claim { return s.claims(s.webhook("free")) }},
		{"the cluster is full", "", "R ClusterFull", func(s *store) []*Claim {
			holding(s, 100, pending)
			return s.claims(s.webhook("free"))
		}},
		{"one Webhook's backlog stops at half the cluster", "", "RR BacklogFull", func(s *store) []*Claim {
			w := holding(s, 49, pending)
			return s.claims(w, w)
		}},
		{"the stream lets out one event a minute past a backlog of retries", "", "QRR BacklogFull", func(s *store) []*Claim {
			due := s.webhook("due", backlogOfOne)
			s.fill(due, 1, retrying, triedLongAgo)
			claims := s.claims(due, due, holding(s, 1, retrying, backlogOfOne))
			for _, c := range claims {
				c.Mode, c.Repeatable = Wait, true
			}
			return claims
		}},
		{"the cluster is out of bytes", "", "R ClusterFull", func(s *store) []*Claim {
			return []*Claim{{Name: "large", Webhook: holding(s, 1, pending), Bytes: 1e6}}
		}},
		{"history makes way for a large request", "10", "QQQQ", func(s *store) []*Claim {
			w := holding(s, 8, succeeded)
			return s.claims(w, w, w, w)
		}},
		{"kept dead letters do not", "10", "RRR NamespaceFull", func(s *store) []*Claim {
			holding(s, 8, failed, keepsFailures)
			w := s.webhook("free")
			return s.claims(w, w, w)
		}},
	} {
		t.Run(c.name, func(t *testing.T) {
			s := newStore()
			s.namespaceCap = c.namespaceCap
			if got := s.admit(c.request(s)); got != c.want {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}
