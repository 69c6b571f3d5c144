package chaos

import (
	"errors"
	"fmt"
	"sync"

	"outhook.dev/outhook/api/v1alpha1"
)

// ledger is what the publishers and the receiver have seen. It takes nothing from Outhook's word.
type ledger struct {
	mu sync.Mutex
	// accepted is how many events of each line have had their 202.
	accepted map[string]int
	// overflowed is how many of them the 202 listed as overflowed.
	overflowed map[string]int
	events     map[string]*arrivals // by id
	clock      int                  // counts requests
	round      int                  // counts faults
	// duplicates counts the successes that went unrecorded, under their round. If the receiver refuses
	// the repeat, its retries are due, and do not count again.
	duplicates map[lineRound]int
	// upset is the last round whose fault could cost a dispatcher its buckets, and unprovoked counts
	// the duplicates that no such fault explains.
	upset      int
	unprovoked map[lineRound]int
	// broughtBack counts the other duplicates: of events that NATS put back into the stream.
	broughtBack int
	wrong       []error
}

// statuses are those of deliveries, by their event's id.
type statuses map[string]v1alpha1.WebhookDeliveryStatus

func statusesOf(deliveries []v1alpha1.WebhookDelivery) statuses {
	s := statuses{}
	for _, d := range deliveries {
		s[d.Spec.Event.ID] = d.Status
	}
	return s
}

func (s statuses) describe(id string) string {
	if status, shown := s[id]; shown {
		return fmt.Sprintf("%s (%s) after %d attempts", status.Phase, status.Reason, status.AttemptCount)
	}
	return "shown nowhere"
}

type lineRound struct {
	line  string
	round int
}

// arrivals are the requests for one event. Its times are the ledger's clock, and 0 for never.
type arrivals struct {
	count, first, firstSuccess int
	lastSuccessRound           int
	broughtBack                bool // by NATS, since its last success
	succeededLast              bool // its latest request did
}

func newLedger() *ledger {
	return &ledger{
		accepted: map[string]int{}, overflowed: map[string]int{}, events: map[string]*arrivals{},
		duplicates: map[lineRound]int{}, unprovoked: map[lineRound]int{},
	}
}

func (g *ledger) edit(change func()) {
	g.mu.Lock()
	defer g.mu.Unlock()
	change()
}

func (g *ledger) complain(format string, args ...any) {
	g.edit(func() { g.wrong = append(g.wrong, fmt.Errorf(format, args...)) })
}

// begin notes that the next fault is about to be injected.
func (g *ledger) begin(round int, keepsSenders bool) {
	g.edit(func() {
		if g.round = round; !keepsSenders {
			g.upset = round
		}
	})
}

// bringBack allows an event that has been received to succeed once more.
func (g *ledger) bringBack(id string) {
	g.edit(func() {
		if a := g.events[id]; a != nil && a.firstSuccess > 0 {
			a.broughtBack = true
		}
	})
}

// arrive notes a request. succeeds is told how many came before it, and decides its fate.
func (g *ledger) arrive(l line, number int, succeeds func(earlier int) bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.clock++
	a := g.events[l.id(number)]
	if a == nil {
		a = &arrivals{first: g.clock}
		g.events[l.id(number)] = a
	}
	if a.broughtBack {
		g.broughtBack++
	} else if a.succeededLast {
		g.duplicates[lineRound{l.name, a.lastSuccessRound}]++
		// Leases can still run out in the round after their fault.
		if a.lastSuccessRound > g.upset+1 {
			g.unprovoked[lineRound{l.name, a.lastSuccessRound}]++
		}
	}
	if a.succeededLast = succeeds(a.count); a.succeededLast {
		if a.lastSuccessRound, a.broughtBack = g.round, false; a.firstSuccess == 0 {
			a.firstSuccess = g.clock
		}
	}
	a.count++
}

// check returns the broken promises. shown is what Outhook says of the events that have not succeeded.
func (g *ledger) check(lines []line, shown statuses) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	broken := append([]error(nil), g.wrong...)
	for _, l := range lines {
		var after [subjects]int // when the last event of each queue succeeded
		for number := range g.accepted[l.name] {
			a := g.events[l.id(number)]
			if (a == nil || a.firstSuccess == 0) && !l.excuses(number, shown[l.id(number)]) {
				broken = append(broken, fmt.Errorf("%s is lost: accepted, not received, and %s", l.id(number), shown.describe(l.id(number))))
			}
			if a == nil || l.stride() == 0 {
				continue
			}
			queue := &after[number%l.stride()]
			if a.first < *queue {
				broken = append(broken, fmt.Errorf("%s overtook an earlier event", l.id(number)))
			}
			*queue = max(*queue, a.first, a.firstSuccess)
		}
		for round := range g.round + 1 {
			// Two senders can lose a Webhook in one round: the victim, and the one that stood in for it.
			if count := g.duplicates[lineRound{l.name, round}]; count > 2*l.inFlight() {
				broken = append(broken, fmt.Errorf("%s had %d duplicates from round %d, with at most %d in flight", l.name, count, round, l.inFlight()))
			}
			// A stalled machine can still make the open requests time out after they have succeeded.
			if count := g.unprovoked[lineRound{l.name, round}]; count > l.atOnce() {
				broken = append(broken, fmt.Errorf("%s had %d duplicates from round %d, though it kept its sender", l.name, count, round))
			}
		}
	}
	if len(broken) > 20 {
		broken = append(broken[:20], fmt.Errorf("and %d more", len(broken)-20))
	}
	return errors.Join(broken...)
}

func (g *ledger) summary() string {
	g.mu.Lock()
	defer g.mu.Unlock()
	var accepted, overflowed, received, duplicates int
	for name, count := range g.accepted {
		accepted, overflowed = accepted+count, overflowed+g.overflowed[name]
	}
	for _, a := range g.events {
		received += min(a.firstSuccess, 1)
	}
	for _, count := range g.duplicates {
		duplicates += count
	}
	return fmt.Sprintf("%d events accepted, %d overflowed, %d received, in %d requests with %d duplicates, and %d that NATS brought back",
		accepted, overflowed, received, g.clock, duplicates, g.broughtBack)
}
