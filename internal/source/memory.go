package source

import "sync/atomic"

// leastBytes is what a Tracker may always hold, so that large ones cannot stop a small one.
const leastBytes = 1 << 20

// Memory is what all Trackers of a process may hold together. Each may have as much as is left free:
// half of it when it is alone, and a third when two want more.
type Memory struct {
	Limit int64
	used  atomic.Int64
}

// Share is one Tracker's part of a Memory.
type Share struct {
	Of   *Memory
	held int64
}

// Resize notes how much the Tracker holds, and reports whether it may.
func (s *Share) Resize(bytes int64) bool {
	used, grown := s.Of.used.Add(bytes-s.held), bytes > s.held
	s.held = bytes
	return !grown || bytes <= max(leastBytes, s.Of.Limit-used)
}
