package stream

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/nats-io/nuid"

	"outhook.dev/outhook/internal/fanout"
)

const (
	maxGroupMessages = 1000 // JetStream's limit on an atomic batch
	maxGroupBytes    = 4 << 20
	// minBatch is the smallest group for which an atomic batch can be faster than single publishes.
	minBatch = 4
)

// committer publishes the messages of concurrent requests in groups, either one by one or as an atomic batch.
//
// A server that syncs every write syncs a batch only once, but on any other server a batch is extra work. A client
// cannot ask which kind it has, so the committer times both ways and uses the faster. Neither would do alone:
// batches about double the rate of arrays of 100 under sync_interval: always, and take about 40% off that of single
// events on a server that does not sync.
type committer struct {
	fanout.GroupCommit[[]*nats.Msg]
	stream *Stream

	// Only write touches these.
	before  settingsVersion
	timings timings
}

// parcel is one request's messages.
type parcel = fanout.Part[[]*nats.Msg]

func newCommitter(s *Stream) *committer {
	c := &committer{stream: s}
	c.MaxCount, c.MaxBytes, c.MaxWait, c.Write = maxGroupMessages, maxGroupBytes, requestTimeout, c.write
	return c
}

// write publishes a group, and succeeds only if the queue's settings were safe both before and after. An admin can
// change them at any time, and NATS then acknowledges messages that it discards. Reading the settings is costly, so the
// read after one group also serves as the read before the next.
func (c *committer) write(group []*parcel, follows bool) (err error) {
	if !follows {
		if c.before, err = c.stream.readSettings(); err != nil {
			return err
		}
	}
	c.send(group, c.before)
	after, err := c.stream.readSettings()
	if err == nil && after != c.before {
		err = errors.New("the stream or its settings changed meanwhile")
	}
	return err
}

// send publishes a group in the faster way, and sets each parcel's Err.
func (c *committer) send(group []*parcel, e settingsVersion) {
	count := 0
	for _, p := range group {
		count += len(p.Value)
		for _, m := range p.Value {
			// JetStream remembers the ids of messages that it discarded before the settings were mended, and would drop
			// their retries as duplicates. So each mending changes the ids.
			if id := m.Header.Get(jetstream.MsgIDHeader); id != "" && e.mended != "" {
				m.Header.Set(jetstream.MsgIDHeader, id+e.mended)
			}
		}
	}
	if !c.mayBatch(count) {
		c.sendSingly(group)
		return
	}
	timing, began := c.timings.forGroupOf(count), time.Now()
	batched := timing.prefersBatch()
	if !batched {
		c.sendSingly(group)
	} else if !c.sendBatch(group, count) {
		timing.batchRefused()
		c.sendSingly(group)
		return
	}
	timing.record(batched, time.Since(began)/time.Duration(count))
}

func (c *committer) mayBatch(count int) bool {
	h := c.stream.handles.Load()
	// A replicated stream shares syncs by itself.
	return count >= minBatch && h != nil && h.config().AllowAtomicPublish && h.config().Replicas <= 1
}

func (c *committer) sendSingly(group []*parcel) {
	futures := make([][]jetstream.PubAckFuture, len(group))
	for i, p := range group {
		for _, message := range p.Value {
			// The library's own retry could put a message behind later ones.
			future, err := c.stream.js.PublishMsgAsync(message, jetstream.WithRetryAttempts(0))
			if p.Err = err; err != nil {
				break
			}
			futures[i] = append(futures[i], future)
		}
	}
	for i, p := range group {
		for _, future := range futures[i] {
			select {
			case ack := <-future.Ok():
				p.Err = cmp.Or(p.Err, c.check(ack))
			case p.Err = <-future.Err():
			}
		}
	}
}

// check returns an error for an acknowledgement that does not mean that the queue has the message.
func (c *committer) check(ack *jetstream.PubAck) error {
	switch name := c.stream.queueName(); {
	case ack.Stream != name:
		return fmt.Errorf("stream %s has taken the subjects of stream %s; give them back", ack.Stream, name)
	case ack.Sequence == 0:
		return errors.New("an event with this id is still being stored") // and that may fail
	}
	return nil
}

// sendBatch publishes a group as an atomic batch. It reports false if JetStream refused the batch and stored none of
// it, as it does if one id is a duplicate.
func (c *committer) sendBatch(group []*parcel, count int) bool {
	answer, err := c.requestBatch(group, count)
	if err == nil {
		var ack struct {
			jetstream.PubAck
			Error *jetstream.APIError `json:"error"`
			Count int                 `json:"count"`
		}
		if err = json.Unmarshal(answer.Data, &ack); ack.Error != nil {
			return false
		}
		if err == nil && ack.Count != count {
			err = errors.New("the batch was not acknowledged whole")
		}
		err = cmp.Or(err, c.check(&ack.PubAck))
	}
	for _, p := range group {
		p.Err = err
	}
	return true
}

func (c *committer) requestBatch(group []*parcel, count int) (*nats.Msg, error) {
	id, sequence := nuid.Next(), 0
	var last *nats.Msg
	for _, p := range group {
		for _, message := range p.Value {
			sequence++
			last = &nats.Msg{Subject: message.Subject, Data: message.Data,
				Header: nats.Header{"Nats-Batch-Id": {id}, "Nats-Batch-Sequence": {strconv.Itoa(sequence)}}}
			maps.Copy(last.Header, message.Header)
			if sequence == count {
				break
			}
			if err := c.stream.conn.PublishMsg(last); err != nil {
				return nil, err
			}
		}
	}
	last.Header.Set("Nats-Batch-Commit", "1")
	return c.stream.conn.RequestMsg(last, requestTimeout)
}
