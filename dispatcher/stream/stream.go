// Package stream puts NATS JetStream in front of etcd as a buffer. The stream never retries a delivery.
//
// Ingest publishes one message for each delivery to a work queue, under a subject for its Webhook. The replica that
// sends to the Webhook runs a feed for that subject. The feed turns each message into a WebhookDelivery, or hands it
// straight to the Webhook's lane. Either way, the message leaves the stream only when it has been delivered or has
// become an object.
//
// A file's prefix names its job: publish accepts events, feed brings them to the lanes, history keeps the deliveries
// that finished without an object, and stream holds the connection and the upkeep that those three share.
package stream

import (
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
	"outhook.dev/outhook/internal/history"
	"outhook.dev/outhook/internal/match"
)

const (
	// HistoryAge is how long the history keeps a delivery, if there is room.
	HistoryAge = history.StreamRetention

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
	// historyFailed is set when a request to the history stream fails. It may have been deleted, so the next count
	// creates it if needed.
	historyFailed atomic.Bool
	// consumers is how many the queue had at the last count.
	consumers atomic.Int64
	// counted is how often the queue has been counted.
	counted atomic.Uint64
	// seen is the queue's state at the last count. incarnations counts the times that it may have reused sequence
	// numbers.
	seen         *jetstream.StreamInfo
	incarnations atomic.Uint64
	// shortOfConsumers is set when NATS refuses this replica a consumer. crowded is raised while NATS refuses any
	// replica one. unlimited is when the queue was last seen without max_consumers.
	shortOfConsumers atomic.Bool
	crowded          expiringFlag
	unlimited        time.Time

	// checked is closed when the first count has ended, even if it failed.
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

// handles holds the two streams, as of the last count.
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
	_, err = s.conn.Subscribe(wakeSubject(options.Name), func(m *nats.Msg) {
		if id, ok := parseSubject(string(m.Data)); ok {
			s.eachFeeds(func(f *Feeds) { f.wake(id) })
		} else if string(m.Data) == crowdedNote {
			s.crowded.raise()
		}
	})
	return s, err
}

// Run creates the streams if they are missing and counts the queue regularly, until ctx ends. It leaves the connection
// open for the feeds' last acknowledgements.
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

var errUnavailable = errors.New("NATS JetStream is not available")

func (s *Stream) ready() (*handles, error) {
	if h := s.handles.Load(); h != nil && s.conn.IsConnected() {
		return h, nil
	}
	return nil, errUnavailable
}

// awaitReady is like ready, but waits for the first count. A new Pod gets requests before that count has ended.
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

// epoch returns a number that changes whenever this replica sees a sign that sequence numbers may have been reused.
// reader.confirm catches the cases that give no such sign.
func (s *Stream) epoch() uint64 { return s.conn.Stats().Reconnects + s.incarnations.Load() }

func (s *Stream) eachFeeds(do func(*Feeds)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for f := range s.feeds {
		do(f)
	}
}
