package database

import (
	"sync/atomic"
	"time"
)

// A process has one budget for what its feeds hold. A feed stops taking at a level that depends on how it
// is doing, so that Webhooks which hang or fail cannot take what those which work need.
const (
	// memoryBudget is the level for a feed that holds nothing.
	memoryBudget = 128 << 20
	// levelMoving is for one whose deliveries are finishing.
	levelMoving = memoryBudget * 3 / 4
	// levelFailing is for the one row that probes an open circuit, and for remembering the subjects that wait for a retry.
	levelFailing = memoryBudget / 2
	// levelStuck is for any other feed.
	levelStuck = memoryBudget / 4

	// smallRow is the size up to which a feed that holds nothing may take a row whatever the others hold.
	smallRow = 16 << 10
	// rowOverhead is what a delivery takes in a feed and a lane beside its event, and groupOverhead what a group does.
	rowOverhead, groupOverhead = 2 << 10, 128

	// stuckAfter is how long a feed can finish nothing before it has to give memory back when others lack it.
	stuckAfter = 5 * time.Second
)

// memory counts the bytes that the feeds hold.
type memory struct {
	used atomic.Int64
	// wanted is until when, in Unix nanoseconds, a feed counts as waiting for memory.
	wanted atomic.Int64
}

// standing is how a feed is doing.
type standing int

const (
	idle    standing = iota // new, slow or hung
	moving                  // its deliveries are getting outcomes
	failing                 // its circuit is open
)

// take books size bytes for a feed that holds some already, and reports false if that would pass its level.
func (m *memory) take(size, held int64, s standing) bool {
	level := int64(levelStuck)
	switch {
	case held == 0 && s == failing:
		level = levelFailing
	case held == 0:
		level = memoryBudget
	case s == moving:
		level = levelMoving
	}
	if m.used.Add(size) <= level || held == 0 && size <= smallRow {
		return true
	}
	m.used.Add(-size)
	if level != levelStuck {
		m.wanted.Store(time.Now().Add(2 * retryInterval).UnixNano())
	}
	return false
}

func (m *memory) isWanted(now time.Time) bool { return now.UnixNano() < m.wanted.Load() }
