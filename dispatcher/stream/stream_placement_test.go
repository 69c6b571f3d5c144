package stream

import (
	"context"
	"errors"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// placement is how NATS answers one request for a consumer.
type placement struct {
	after time.Duration
	err   error
}

// scriptedStream answers requests for consumers in turn, and repeats its last answer. Real servers
// cannot be told where to place one.
type scriptedStream struct {
	jetstream.Stream
	script []placement

	mu      sync.Mutex
	asked   []string
	deleted []int
}

type numberedConsumer struct {
	jetstream.Consumer
	request int
}

func (s *scriptedStream) CreateConsumer(ctx context.Context, config jetstream.ConsumerConfig) (jetstream.Consumer, error) {
	s.mu.Lock()
	request := len(s.asked)
	s.asked = append(s.asked, config.Name)
	s.mu.Unlock()
	p := s.script[min(request, len(s.script)-1)]
	select {
	case <-time.After(p.after):
		return numberedConsumer{request: request}, p.err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (s *scriptedStream) DeleteConsumer(ctx context.Context, name string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if ctx.Err() == nil {
		s.deleted = append(s.deleted, slices.Index(s.asked, name))
	}
	return ctx.Err()
}

func TestOneConsumerIsKeptOfThoseAskedFor(t *testing.T) {
	made, lost := placement{}, placement{after: time.Hour}
	slow, refused := placement{after: 1500 * time.Millisecond}, placement{err: jetstream.ErrMaximumConsumersLimit}
	for name, c := range map[string]struct {
		script  []placement
		kept    int
		err     error
		deleted []int
	}{
		"made at once":                     {script: []placement{made}},
		"refused at once":                  {script: []placement{refused, made}, err: refused.err},
		"twice on a dead server":           {script: []placement{lost, lost, made}, kept: 2, deleted: []int{0, 1}},
		"every one is slow":                {script: []placement{slow}, deleted: []int{1}},
		"a slow one takes the last place":  {script: []placement{slow, refused}},
		"none is answered by the deadline": {script: []placement{lost}, err: context.DeadlineExceeded, deleted: []int{0, 1, 2}},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				ctx, cancel := context.WithTimeout(t.Context(), 2500*time.Millisecond)
				defer cancel()
				stream := &scriptedStream{script: c.script}
				consumer, err := createOnAnyServer(ctx, stream, jetstream.ConsumerConfig{})
				if !errors.Is(err, c.err) || err == nil && consumer != (numberedConsumer{request: c.kept}) {
					t.Errorf("got %v, %v; want the consumer of request %d, or %v", consumer, err, c.kept, c.err)
				}
				synctest.Wait()
				if slices.Sort(stream.deleted); !slices.Equal(stream.deleted, c.deleted) {
					t.Errorf("deleted those of requests %v, want %v", stream.deleted, c.deleted)
				}
			})
		})
	}
}
