package stream

import (
	"context"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

const (
	// removeDelay gathers a busy Webhook's finished messages, to be removed together.
	removeDelay = 20 * time.Millisecond
	// minPurge is the shortest run worth one purge, and so one sync, rather than an ack for each.
	minPurge = 8
	// maxConsumersToAck is how many consumers there can be before a delete is cheaper than an ack:
	// for an ack, NATS asks each of them whether it still needs the message.
	maxConsumersToAck = 200
	// maxUnremoved bounds the finished messages that a crash would have sent again.
	maxUnremoved = 1000
)

func (w *window) schedule() {
	if !w.scheduled {
		w.scheduled = true
		time.AfterFunc(removeDelay, w.remove)
	}
}

// remove takes the messages that are done out of the stream. Where that fails, the feed's next
// session reads them again, finds their tickets done, and so comes back here.
func (w *window) remove() {
	w.removing.Lock()
	defer w.removing.Unlock()
	w.mu.Lock()
	w.scheduled = false
	var done []*ticket
	run := 0 // of the done, how many have nothing undone before them
	for i, t := range w.current {
		if t.done {
			if done = append(done, t); run == i {
				run++
			}
		}
	}
	r := w.reader
	w.mu.Unlock()
	if len(done) == 0 {
		return
	}

	ctx, cancel := context.WithTimeout(context.Background(), requestTimeout)
	defer cancel()
	err := awaitRecords(ctx, done)
	if err == nil {
		err = w.removeFromStream(ctx, r, done, run)
	}

	w.mu.Lock()
	defer w.mu.Unlock()
	if err != nil {
		w.broken = true
	} else {
		for _, t := range done {
			t.reader = nil
			delete(w.byName, t.name)
		}
		w.current = slices.DeleteFunc(w.current, func(t *ticket) bool { return t.reader == nil })
	}
	w.signal()
}

func awaitRecords(ctx context.Context, done []*ticket) error {
	for _, t := range done {
		if t.recorded == nil {
			continue
		}
		select {
		case <-t.recorded:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

// removeFromStream goes by sequence numbers, as every way of removing does, an ack too. So it first
// confirms that they mean what they did.
func (w *window) removeFromStream(ctx context.Context, r *reader, done []*ticket, run int) error {
	h, err := w.stream.ready()
	if err != nil {
		return err
	}
	if err := r.confirm(ctx); err != nil {
		return err
	}
	if run >= minPurge && !h.config().DenyPurge {
		if err := h.queue.Purge(ctx, jetstream.WithPurgeSubject(w.subject), jetstream.WithPurgeSequence(done[run-1].sequence+1)); err != nil {
			return err
		}
		done = done[run:]
	}
	if w.stream.consumers.Load() > maxConsumersToAck && !h.config().DenyDelete {
		for _, t := range done {
			if err := h.queue.DeleteMsg(ctx, t.sequence); err != nil {
				return err
			}
		}
		return nil
	}
	for i, t := range done {
		// Acks are taken in order, so the answer to the last stands for all.
		if i == len(done)-1 {
			_, err = w.stream.conn.RequestWithContext(ctx, t.reply, []byte("+ACK"))
		} else if err = ctx.Err(); err == nil {
			err = w.stream.conn.Publish(t.reply, []byte("+ACK"))
		}
		if err != nil {
			return err
		}
	}
	return nil
}
