package stream

import (
	"sync/atomic"
	"time"
)

// A process has one budget for the messages that its feeds hold. Each kind of read stops at its own
// level, so that Webhooks which are stuck cannot take what those which work need.
const (
	// memoryBudget is the level for a healthy Webhook that holds next to nothing.
	memoryBudget = 256 << 20
	// levelMoving is for reading ahead while a Webhook's messages are being finished.
	levelMoving = memoryBudget * 3 / 4
	// levelStuck is for a failing, disabled or stuck Webhook that holds next to nothing.
	levelStuck = memoryBudget / 2
	// levelAhead is for reading ahead when nothing is known about a Webhook. A stuck one gets half.
	levelAhead = memoryBudget / 4

	// smallPull is what a feed may hold and pull whatever the others do, so small events never wait.
	smallPull = 64 << 10
	// largePull is booked before a larger pull. It fits NATS' default max_payload and the subjects.
	largePull = 1<<20 + 4<<10

	// stuckAfter is how long a feed can finish nothing before it has to give memory back when asked.
	stuckAfter = 5 * time.Second
)

// memory counts the bytes that are held: in windows, for pulls under way, and as unwritten history.
type memory struct {
	used atomic.Int64
	// wanted is raised while a feed cannot read even one message.
	wanted signal
}

// book takes room for a large pull, unless that would pass level.
func (m *memory) book(level int64) bool {
	for {
		used := m.used.Load()
		if used+largePull > level {
			return false
		}
		if m.used.CompareAndSwap(used, used+largePull) {
			return true
		}
	}
}

// pace is how a feed's messages have been faring.
type pace int

const (
	paceUnknown pace = iota
	paceMoving
	paceStuck
)

// plan returns the next pull of a feed that holds this many bytes, and what it has booked for it.
// The pull's Batch is 0 if the feed has to wait.
func (m *memory) plan(r *puller, held int, p pace) (next pull, booked int) {
	var ahead, first int64 = levelAhead, memoryBudget
	switch p {
	case paceMoving:
		ahead = levelMoving
	case paceStuck:
		ahead, first = levelAhead/2, levelStuck
	}
	if held >= smallPull {
		first = ahead
	}
	// Only small pulls wait for new events, so an idle feed books nothing.
	switch {
	case r.cutAt > 0 && r.fits(largePull) && m.book(ahead):
		return pull{Batch: maxPullMessages, MaxBytes: largePull, Expires: pollInterval}, largePull
	case r.fits(smallPull) && (held < smallPull || m.used.Load() < ahead):
		return pull{Batch: maxPullMessages, MaxBytes: smallPull, Expires: 10 * pollInterval}, 0
	case !r.fits(smallPull) && m.book(first):
		return pull{Batch: 1, Expires: pollInterval}, largePull
	case held < smallPull:
		m.wanted.raise()
	}
	return pull{}, 0
}

// signal is a flag that drops by itself, unless it is raised again at each poll.
type signal struct{ until atomic.Int64 } // in Unix nanoseconds

func (s *signal) raise()         { s.until.Store(time.Now().Add(2 * pollInterval).UnixNano()) }
func (s *signal) isRaised() bool { return time.Now().UnixNano() < s.until.Load() }
