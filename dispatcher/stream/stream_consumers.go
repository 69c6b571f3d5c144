package stream

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

const (
	// manyConsumers replaces the server's default, as "unlimited" cannot.
	manyConsumers = 1_000_000
	// crowdedNote tells all replicas, on the wake subject, that a feed was refused a consumer.
	crowdedNote = "crowded"
)

// allowConsumers acts on a refused consumer. NATS 2.15 allows 1,000 on a stream without
// max_consumers, so the queue is given its own; not sooner, because NATS will not accept a stream
// whose limit exceeds its account's. Under a limit that an admin has set, the feeds take turns.
func (s *Stream) allowConsumers(ctx context.Context, config jetstream.StreamConfig) error {
	unlimited := config.MaxConsumers <= 0
	if unlimited {
		s.unlimited = time.Now()
	}
	if !s.shortOfConsumers.Swap(false) {
		return nil
	}
	var err error
	if unlimited {
		config.MaxConsumers = manyConsumers
		if _, err = s.js.UpdateStream(ctx, config); err == nil {
			return nil
		}
		err = fmt.Errorf("raising max_consumers of stream %s failed, so Webhooks take turns: %w", config.Name, err)
	} else if time.Since(s.unlimited) < 2*pollInterval {
		return nil // the refusal may be older than the new limit
	}
	return errors.Join(err, s.conn.Publish(s.options.Name+".wake", []byte(crowdedNote)))
}
