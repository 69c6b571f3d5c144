// Package stream puts NATS JetStream in front of etcd, as a buffer and never as a second retry
// engine.
//
// Ingest publishes one message for each delivery, under its Webhook's own subject of a work queue.
// The replica that sends to a Webhook runs a feed for that subject. A feed turns each message into
// a WebhookDelivery, or hands it straight to the Webhook's lane; either way, the message leaves the
// stream only once it has been delivered or an object stands for it.
//
// A file's prefix names its job: publish takes events in, feed brings them to the lanes, history keeps
// what finished without an object, and stream is the connection and upkeep that those three share.
package stream

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/go-logr/logr"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"k8s.io/apimachinery/pkg/util/cache"
	"k8s.io/apimachinery/pkg/util/wait"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"outhook.dev/outhook/internal/capacity"
	"outhook.dev/outhook/internal/cluster"
	"outhook.dev/outhook/internal/fanout"
	"outhook.dev/outhook/internal/match"
)

const (
	// HistoryAge is how long the history keeps a delivery, if there is room.
	HistoryAge = 24 * time.Hour

	requestTimeout = 5 * time.Second
	countInterval  = 500 * time.Millisecond
)

// Stream is a replica's connection to Outhook's streams.
type Stream struct {
	options Options
	environment
	conn *nats.Conn
	js   jetstream.JetStream
	// handles is nil until the streams are known to exist.
	handles atomic.Pointer[handles]
	// historyFailed is set when the history has failed, and so may have been deleted.
	historyFailed atomic.Bool
	// consumers is how many the queue had at the last count.
	consumers atomic.Int64
	// counted is how often the queue has been counted.
	counted atomic.Uint64
	// seen is the queue at the last count. incarnations is how often it may have reused sequence numbers.
	seen         *jetstream.StreamInfo
	incarnations atomic.Uint64
	// shortOfConsumers is set when NATS has refused this replica a consumer, and crowded is raised while
	// it refuses any replica one. unlimited is when the queue was last seen without max_consumers.
	shortOfConsumers atomic.Bool
	crowded          signal
	unlimited        time.Time

	// checked is closed when the first count has ended, well or not.
	checked chan struct{}

	shares    *capacity.Shares
	committer *committer
	history   *historyWriter
	memory    memory
	// recent is the names of deliveries that this replica has published within the duplicate window.
	recent *cache.LRUExpireCache
	// woken is the Webhooks whose feeds this replica has woken within wakeInterval.
	woken *cache.Expiring

	mu      sync.Mutex
	waiting map[capacity.WebhookID]capacity.Count // at the last count
	feeds   map[*Feeds]struct{}
}

// environment is what a Stream needs of the rest of the dispatcher.
type environment struct {
	index      *match.Index
	ledger     *capacity.Ledger
	deliveries fanout.Deliveries
	live       client.Reader // reads past the cache
	serves     func(namespace string) bool
	log        logr.Logger
}

// handles is the streams as the last count found them.
type handles struct{ queue, history jetstream.Stream }

func (h *handles) config() *jetstream.StreamConfig { return &h.queue.CachedInfo().Config }

// Connect starts connecting. It fails only on bad options: NATS need not be there yet.
func Connect(c *cluster.Cluster, options Options) (*Stream, error) {
	return connect(environment{c.Index, c.Ledger, c, c.GetAPIReader(), c.Serves, c.GetLogger().WithName("stream")}, options)
}

func connect(env environment, options Options) (*Stream, error) {
	s := &Stream{options: options, environment: env, feeds: map[*Feeds]struct{}{}, recent: cache.NewLRUExpireCache(maxRecent)}
	s.checked = make(chan struct{})
	s.committer, s.history, s.woken = newCommitter(s), newHistoryWriter(s), cache.NewExpiring()
	s.shares = capacity.NewShares(s.ledger, capacity.SharesOptions{
		MaxBytes: options.MaxBytes, FullCode: "StreamFull", Name: "the stream",
		MaxBytesSetting: "--nats-max-bytes or its max_bytes", MaxEachSetting: "max_msgs_per_subject, or half of max_msgs",
	})
	var err error
	if s.conn, err = nats.Connect(options.URL, options.connectOptions(s.log)...); err != nil {
		// Its errors can quote the URL, and so a password.
		return nil, fmt.Errorf("--nats-url: %s", strings.ReplaceAll(err.Error(), options.URL, "<url>"))
	}
	if s.js, err = jetstream.New(s.conn, jetstream.WithPublishAsyncTimeout(requestTimeout)); err != nil {
		return nil, err
	}
	_, err = s.conn.Subscribe(options.Name+".wake", func(m *nats.Msg) {
		if id, ok := parseSubject(string(m.Data)); ok {
			s.eachFeeds(func(f *Feeds) { f.wake(id) })
		} else if string(m.Data) == crowdedNote {
			s.crowded.raise()
		}
	})
	return s, err
}

// Run keeps the streams in being and the count fresh, until ctx ends. The connection stays, for
// the feeds' last acknowledgements.
func (s *Stream) Run(ctx context.Context) error {
	var complained time.Time
	checked := sync.OnceFunc(func() { close(s.checked) })
	wait.UntilWithContext(ctx, func(ctx context.Context) {
		defer checked()
		if err := s.count(ctx); err != nil && ctx.Err() == nil && time.Since(complained) > 10*time.Second {
			s.log.Error(err, "Checking the stream failed; ingest answers 503 while events cannot be stored safely")
			complained = time.Now()
		}
	}, countInterval)
	return nil
}

// Draining reports whether new events are to go to etcd.
func (s *Stream) Draining() bool { return s.options.Drain }

func (s *Stream) count(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	if !s.conn.IsConnected() {
		return errors.Join(errors.New("not connected"), s.conn.LastError())
	}
	var next handles
	if h := s.handles.Load(); s.historyFailed.Swap(false) || h == nil {
		var err error
		if next.history, err = s.ensure(ctx); err != nil {
			return err
		}
	} else {
		next.history = h.history
	}
	s.shares.Begin()
	began := time.Now()
	info, err := s.describe(ctx, &next)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		s.handles.Store(nil)
	}
	if err != nil {
		return err
	}
	if info.Config.Retention != jetstream.WorkQueuePolicy {
		s.handles.Store(nil) // not even to read: an ack would not remove a message
		return checkFixed(info.Config)
	}
	if s.seen != nil && startedOver(s.seen, info) {
		s.incarnations.Add(1)
	}
	s.seen = info
	s.consumers.Store(int64(info.State.Consumers))
	s.counted.Add(1)
	counts := countsOf(info)
	s.shares.Complete(counts)
	s.mu.Lock()
	s.waiting = counts.Webhooks
	s.mu.Unlock()
	s.handles.Store(&next)
	s.eachFeeds(func(f *Feeds) {
		f.review(counts.Webhooks)
		f.counted.Store(&began)
	})

	if found, err := s.keepSafe(ctx, info); err != nil || found.mended != info.Config.Metadata[mendedKey] {
		return err // info is out of date, and no base for another update
	}
	return s.allowConsumers(ctx, info.Config)
}

// describe returns the queue's state by subject, and puts a new handle in h: Info writes to the
// one that it is called on.
func (s *Stream) describe(ctx context.Context, h *handles) (_ *jetstream.StreamInfo, err error) {
	if h.queue, err = s.js.Stream(ctx, s.queueName()); err != nil {
		return nil, err
	}
	if info := h.queue.CachedInfo(); info.State.Msgs == 0 {
		return info, nil
	}
	return h.queue.Info(ctx, jetstream.WithSubjectFilter(">"))
}

// countsOf includes the stream's own limits. Otherwise one failing Webhook could fill it, and NATS
// would refuse the events of all.
func countsOf(info *jetstream.StreamInfo) capacity.Counts {
	counts := capacity.Counts{
		Webhooks: make(map[capacity.WebhookID]capacity.Count, len(info.State.Subjects)),
		Bytes:    int64(info.State.Bytes), MaxBytes: max(info.Config.MaxBytes, 0), MaxEach: (info.Config.MaxMsgs + 1) / 2,
	}
	if limit := info.Config.MaxMsgsPerSubject; limit > 0 {
		counts.MaxEach = min(cmp.Or(counts.MaxEach, limit), limit)
	}
	for subject, count := range info.State.Subjects {
		if id, ok := parseSubject(subject); ok {
			counts.Webhooks[id] = capacity.Count{Deliveries: int64(count)}
		}
	}
	return counts
}

// startedOver reports whether the queue may have reused sequence numbers between two counts.
func startedOver(before, now *jetstream.StreamInfo) bool {
	return !now.Created.Equal(before.Created) || now.State.LastSeq < before.State.LastSeq ||
		now.Cluster != nil && before.Cluster != nil && now.Cluster.Leader != before.Cluster.Leader
}

var errUnavailable = errors.New("NATS JetStream is not available")

func (s *Stream) ready() (*handles, error) {
	if h := s.handles.Load(); h != nil && s.conn.IsConnected() {
		return h, nil
	}
	return nil, errUnavailable
}

// awaitReady is ready for a client's request, which waits for the first count: a new Pod gets requests before that ends.
func (s *Stream) awaitReady(ctx context.Context) (*handles, error) {
	if s.handles.Load() == nil {
		select {
		case <-s.checked:
		case <-time.After(requestTimeout):
		case <-ctx.Done():
		}
	}
	return s.ready()
}

// epoch changes once this replica has seen that sequences may have been reused. See reader.confirm
// for what it has not seen.
func (s *Stream) epoch() uint64 { return s.conn.Stats().Reconnects + s.incarnations.Load() }

func (s *Stream) eachFeeds(do func(*Feeds)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for f := range s.feeds {
		do(f)
	}
}
