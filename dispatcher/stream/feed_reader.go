package stream

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/nats-io/nuid"
)

const (
	maxPullMessages = 128
	// freshFor is less than a NATS server takes to restart. A consumer that answered a pull sent
	// within it is still the same one.
	freshFor = 100 * time.Millisecond
	// createTimeout covers two elections of up to 9 s. NATS may pick a server that has died to lead a
	// new consumer, and then answers only once the others have elected one of themselves.
	createTimeout = 20 * time.Second
)

var (
	errQuiet           = errors.New("no message came")
	errConsumerRefused = errors.New("NATS refused a consumer")
	errConsumerReset   = errors.New("the consumer has lost its state, so NATS may have reused its sequence numbers")
)

// reader is one session's consumer. It starts at the subject's oldest message, never redelivers,
// and fails at a gap. It makes its own pulls, because the library's iterators read ahead unasked.
type reader struct {
	stream *Stream
	queue  jetstream.Stream
	// id is the consumer's description. Its name is the same in every session.
	name, id string
	epoch    uint64
	maxBatch int

	inbox    string
	sub      *nats.Subscription
	messages chan *nats.Msg
	received atomic.Uint64

	pulls int
	// open is what is left of the pull under way. Its Batch is 0 when there is none.
	open    pull
	sent    time.Time
	yielded bool // the last pull brought a message
	// cutAt is the byte limit that ended the last pull, or 0 if something else did.
	cutAt int
}

// pull is JetStream's request for messages.
type pull struct {
	Batch    int           `json:"batch"`
	MaxBytes int           `json:"max_bytes,omitempty"`
	Expires  time.Duration `json:"expires"`

	limit int // MaxBytes as it was sent
}

// message is one that a reader has read.
type message struct {
	receipt
	data   []byte
	stored time.Time
}

// receipt is what it takes to remove a message.
type receipt struct {
	sequence uint64
	reply    string
}

// newReader replaces a subject's consumer.
func (s *Stream) newReader(ctx context.Context, name, subject string) (*reader, error) {
	h, err := s.ready()
	if err != nil {
		return nil, err
	}
	r := &reader{stream: s, queue: h.queue, name: name, id: nuid.Next(), epoch: s.epoch(), inbox: s.conn.NewInbox()}
	if err := deleteConsumer(ctx, h.queue, name); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, createTimeout)
	defer cancel()
	// Its state is in memory so that a restart, which can reuse sequence numbers, shows in it.
	consumer, err := h.queue.CreateConsumer(ctx, jetstream.ConsumerConfig{
		Durable: name, Description: r.id, FilterSubject: subject, MemoryStorage: true,
		InactiveThreshold: inactiveThreshold(h.queue, 2*idleTimeout),
		AckPolicy:         jetstream.AckExplicitPolicy, AckWait: 365 * 24 * time.Hour, MaxAckPending: -1,
	})
	if hasCode(err, jetstream.JSErrCodeMaximumConsumersLimit) {
		s.shortOfConsumers.Store(true)
		return nil, fmt.Errorf("%w: %w; raise max_consumers of the stream or of the account", errConsumerRefused, err)
	}
	if _, refused := errors.AsType[*jetstream.APIError](err); refused {
		return nil, fmt.Errorf("%w: %w; check the stream's other consumers and the account's limits", errConsumerRefused, err)
	}
	if err != nil {
		return nil, err
	}
	if err := s.awaitRoute(ctx, consumer); err != nil {
		return nil, err
	}
	r.maxBatch = maxBatch(consumer)
	r.messages = make(chan *nats.Msg, r.maxBatch+4) // and the statuses that end pulls
	r.sub, err = s.conn.ChanSubscribe(r.inbox+".*", r.messages)
	return r, err
}

// close stops reading. What has been read can still be removed.
func (r *reader) close() { _ = r.sub.Unsubscribe() } // fails only on a closed connection

// confirm returns nil if the sequence numbers that have been read still mean the same messages.
// A server that restarts may have lost its last writes, and then gives their numbers to new events,
// unnoticed by a client of another server. It also starts the consumer again from nothing.
func (r *reader) confirm(ctx context.Context) error {
	if _, err := r.stream.ready(); err != nil || r.stream.epoch() != r.epoch {
		return errUnavailable
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	received := r.received.Load()
	consumer, err := r.queue.Consumer(ctx, r.name)
	if err != nil {
		return err
	}
	if info := consumer.CachedInfo(); info.Config.Description != r.id || info.Delivered.Consumer < received {
		return errConsumerReset
	}
	return nil
}

func (r *reader) isPulling() bool { return r.open.Batch > 0 }

// fits reports whether the next message may be within a pull of this many bytes.
func (r *reader) fits(bytes int) bool { return r.yielded || r.cutAt < bytes }

// pull asks for more. unremoved is whether any message that was read has yet to be removed: then a
// consumer that has started again must not be pulled from, or its count could catch up and pass confirm.
func (r *reader) pull(ctx context.Context, p pull, unremoved bool) error {
	if unremoved && time.Since(r.sent) > freshFor {
		if err := r.confirm(ctx); err != nil {
			return err
		}
	}
	p.Batch, p.limit = min(p.Batch, r.maxBatch), p.MaxBytes
	request, err := json.Marshal(p)
	if err != nil {
		return err
	}
	r.pulls++
	r.open, r.sent, r.yielded, r.cutAt = p, time.Now(), false, 0
	return r.stream.conn.PublishRequest(pullSubject(r.stream.queueName(), r.name), r.replySubject(), request)
}

func (r *reader) replySubject() string { return r.inbox + "." + strconv.Itoa(r.pulls) }

// next returns the pull's next message, or nil at its end, or errQuiet after waiting for patience in vain.
func (r *reader) next(ctx context.Context, patience time.Duration) (*message, error) {
	for timeout := time.After(patience); ; {
		select {
		case m := <-r.messages:
			if m.Reply != "" {
				return r.accept(m)
			}
			if m.Subject != r.replySubject() {
				continue // the status of an earlier pull
			}
			if err := r.endPull(m.Header); err != nil || !r.isPulling() {
				return nil, err
			}
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-timeout:
			if time.Since(r.sent) > r.open.Expires+requestTimeout {
				return nil, errors.New("NATS did not answer a pull")
			}
			return nil, errQuiet
		}
	}
}

func (r *reader) accept(m *nats.Msg) (*message, error) {
	metadata, err := m.Metadata()
	if err != nil {
		return nil, err
	}
	if due := r.received.Load() + 1; metadata.Sequence.Consumer != due || metadata.NumDelivered != 1 {
		return nil, fmt.Errorf("message %d came where %d was due", metadata.Sequence.Consumer, due)
	}
	r.received.Add(1)
	r.open.Batch, r.open.MaxBytes, r.yielded = r.open.Batch-1, r.open.MaxBytes-m.Size(), true
	if r.open.limit > 0 && r.open.MaxBytes <= 0 {
		r.open.Batch = 0 // the server says nothing when the bytes come out even
	}
	return &message{receipt{metadata.Sequence.Stream, m.Reply}, m.Data, metadata.Timestamp}, nil
}

// endPull takes in the status with which NATS ends a pull. That can overtake the pull's messages,
// which a replicated consumer holds back until a majority has noted them. So the pull stays open
// for those that NATS has counted and that have yet to come.
func (r *reader) endPull(header nats.Header) error {
	switch status, description := header.Get("Status"), header.Get("Description"); {
	case status == "409" && strings.Contains(description, "Exceeds MaxBytes"):
		r.cutAt = r.open.limit
	case status == "409" && description == "Batch Completed":
	case status == "408": // it expired
	default:
		r.open.Batch = 0
		return fmt.Errorf("NATS ended a pull with %s %s", status, description)
	}
	unsent, err := strconv.Atoi(header.Get("Nats-Pending-Messages"))
	if err != nil {
		unsent = r.open.Batch
	}
	r.open.Batch = max(r.open.Batch-unsent, 0)
	return nil
}
