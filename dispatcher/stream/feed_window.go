package stream

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"
)

// maxWindowBytes bounds the messages in hand for one Webhook, give or take one.
const maxWindowBytes = 4 << 20

// window is the messages that a feed has read and that are still in the stream.
type window struct {
	stream  *Stream
	subject string
	freed   chan struct{}
	// removing is held while messages are being removed.
	removing sync.Mutex

	mu sync.Mutex
	// byName outlasts sessions, so that a message which is read again is not sent again.
	byName map[string]*ticket
	// reader is this session's, and current its tickets, in the stream's order.
	reader      *reader
	current     []*ticket
	open, bytes int // of the tickets that are not done
	scheduled   bool
	broken      bool // the session could not remove a message
	// finished is when a ticket last was, and filled when the window last ceased to be empty.
	finished, filled time.Time
	withdrawn        bool // since a ticket was last finished
}

// ticket is one message in a window.
type ticket struct {
	window *window
	name   string
	size   int

	// receipt means something only in the session of reader, which is nil once the message is removed.
	receipt
	reader   *reader
	done     bool
	recorded <-chan struct{} // closed when its history is written; nil if it has none
}

func newWindow(s *Stream, subject string) *window {
	return &window{stream: s, subject: subject, freed: make(chan struct{}, 1), byName: map[string]*ticket{}}
}

// setReader begins a session, or with nil the time between two.
func (w *window) setReader(r *reader) {
	w.removing.Lock()
	defer w.removing.Unlock()
	w.mu.Lock()
	defer w.mu.Unlock()
	w.reader, w.current, w.broken = r, nil, false
}

// add takes in a message, and reports whether it still has to be dealt with by the caller.
func (w *window) add(name string, m *message) (t *ticket, isNew bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	switch t = w.byName[name]; {
	case t == nil:
		t, isNew = &ticket{window: w, name: name, size: len(m.data)}, true
		w.byName[name] = t
		if w.open == 0 {
			w.filled = time.Now()
		}
		w.open, w.bytes = w.open+1, w.bytes+t.size
		w.stream.memory.used.Add(int64(t.size))
	case t.reader == w.reader:
		// A repeat that came too late for JetStream to notice, of a message that the stream still has.
		t = &ticket{window: w, done: true}
	}
	t.receipt, t.reader = m.receipt, w.reader
	w.current = append(w.current, t)
	if t.done {
		w.schedule()
	}
	return t, isNew
}

// finish has the message removed from the stream, once recorded is closed.
func (t *ticket) finish(recorded <-chan struct{}) {
	w := t.window
	w.mu.Lock()
	defer w.mu.Unlock()
	if !t.done && w.byName[t.name] == t {
		t.done, t.recorded = true, recorded
		w.finished, w.withdrawn = time.Now(), false
		w.free(t)
		w.schedule()
	}
}

// withdraw leaves messages to the next session. This one must end.
func (w *window) withdraw(names ...string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, name := range names {
		if t := w.byName[name]; t != nil && !t.done {
			delete(w.byName, name)
			w.withdrawn = true
			w.free(t)
		}
	}
}

// close gives back the memory of the messages that are left to another feed.
func (w *window) close() {
	w.mu.Lock()
	names := slices.Collect(maps.Keys(w.byName))
	w.mu.Unlock()
	w.withdraw(names...)
}

func (w *window) free(t *ticket) {
	w.open, w.bytes = w.open-1, w.bytes-t.size
	w.stream.memory.used.Add(-int64(t.size))
	w.signal()
}

// load returns the bytes in hand, and how they are faring.
func (w *window) load() (held int, p pace) {
	w.mu.Lock()
	defer w.mu.Unlock()
	switch {
	case w.withdrawn:
		p = paceStuck
	case time.Since(w.finished) < stuckAfter:
		p = paceMoving
	}
	return w.bytes, p
}

// isStuck reports whether messages have been in hand for stuckAfter, and none was finished.
func (w *window) isStuck() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.open > 0 && time.Since(w.finished) > stuckAfter && time.Since(w.filled) > stuckAfter
}

func (w *window) signal() {
	select {
	case w.freed <- struct{}{}:
	default:
	}
}

// awaitRoom reports whether fewer than size messages are in hand, waiting up to patience for that.
func (w *window) awaitRoom(ctx context.Context, size int, patience time.Duration) bool {
	w.mu.Lock()
	// Done messages count too, loosely: if NATS is not removing them, sending more only risks repeats.
	room := w.open < size && w.bytes < maxWindowBytes && len(w.current) < size+maxUnremoved
	w.mu.Unlock()
	if !room {
		w.awaitChange(ctx, patience)
	}
	return room
}

// awaitChange waits up to patience for a message to be finished or removed.
func (w *window) awaitChange(ctx context.Context, patience time.Duration) {
	select {
	case <-w.freed:
	case <-time.After(patience):
	case <-ctx.Done():
	}
}

// unremoved returns how many of the messages that the stream holds this session has read.
func (w *window) unremoved() int64 {
	w.mu.Lock()
	defer w.mu.Unlock()
	return int64(len(w.current))
}

// isEmpty reports whether no message, of this session or an earlier one, is in hand.
func (w *window) isEmpty() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return len(w.current) == 0 && w.open == 0
}

// isBroken reports whether the session has to start over, to remove what is done.
func (w *window) isBroken() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.broken
}
