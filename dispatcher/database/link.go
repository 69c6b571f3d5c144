package database

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
)

const (
	heartbeatInterval = 5 * time.Second
	// heartbeatLife is how long after its last heartbeat an install keeps the schema.
	heartbeatLife = 30 * time.Second
	// retryInterval paces whatever has failed.
	retryInterval = 500 * time.Millisecond
)

// These are told to publishers, so they say nothing of where the database is.
var (
	errStarting  = errors.New("the dispatcher is still connecting to the database")
	errAway      = errors.New("the database is not available")
	errReadOnly  = errors.New("the database is read-only")
	errDiskFull  = errors.New("the database is out of space, which an admin must mend")
	errOtherUser = errors.New("another install of Outhook is using the database's schema")
)

// link is how the connection to the database is doing.
type link struct {
	// ours is whether the schema is migrated and this install's. It stays so while the database is away.
	ours atomic.Bool
	// trouble is why events cannot be accepted; a pointer to nil if they can, and nil at first.
	trouble atomic.Pointer[error]
	// checked is closed once trouble has been set.
	checked chan struct{}
	doubt   signal
	// installID is what the heartbeat is written under.
	installID string
	// serverStart is when the server started, at the last heartbeat.
	serverStart time.Time
	// logged is when each operation's failure was last logged.
	logged sync.Map
}

// ready returns nil if the database is taking this replica's writes.
func (s *Store) ready() error {
	if trouble := s.link.trouble.Load(); trouble != nil {
		return *trouble
	}
	return errStarting
}

// awaitReady is ready for a client's request, which waits for the first check: a new Pod gets requests before that ends.
func (s *Store) awaitReady(ctx context.Context) error {
	if s.link.trouble.Load() == nil {
		pause(ctx, requestTimeout, s.link.checked)
	}
	return s.ready()
}

// readable returns nil if the log can be searched, as it can while the database only refuses writes.
func (s *Store) readable(ctx context.Context) error {
	if err := s.awaitReady(ctx); !s.link.ours.Load() || !errors.Is(err, errReadOnly) && !errors.Is(err, errDiskFull) {
		return err
	}
	return nil
}

// keepLink checks the database regularly, and often while it fails.
func (s *Store) keepLink(ctx context.Context) {
	for {
		was, err := s.ready(), s.checkLink(ctx)
		switch {
		case ctx.Err() != nil:
			return
		case errors.Is(err, errStarting):
			pause(ctx, retryInterval/10, nil)
		case err != nil:
			s.setTrouble(publicCause(err))
			s.complain("connect", err)
			s.pool.Reset() // its connections may lead to a server that is no longer the primary
			pause(ctx, retryInterval, nil)
		default:
			if s.setTrouble(nil); was != nil {
				s.Log.Info("The database is ready", "schema", s.schema)
				s.tail.wake.raise()
			}
			if pause(ctx, min(heartbeatInterval, s.partitionSpan()/2), s.link.doubt) && s.ready() != nil {
				pause(ctx, retryInterval/5, nil) // a full disk can take heartbeats and still refuse events
			}
		}
	}
}

func (s *Store) setTrouble(trouble error) {
	if s.link.trouble.Swap(&trouble) == nil {
		close(s.link.checked)
	}
	s.metrics.SetUp(trouble == nil)
}

func (s *Store) checkLink(ctx context.Context) error {
	fleet := s.Fleet.Survey()
	if !s.link.ours.Load() {
		if fleet.Members == 0 { // it has not seen the Leases yet
			return errStarting
		}
		// Asked again after a refusal, so that the replicas agree even if the ID's Lease has been made anew.
		var err error
		if s.link.installID, err = s.Fleet.InstallID(ctx); err != nil {
			return err
		}
		if err := s.migrate(ctx); err != nil {
			return err
		}
	}
	err := s.beat(ctx, s.link.installID, fleet.Namespace)
	if errors.Is(err, errOtherUser) || codeOf(err) == codeNoTable { // as in a database that was made anew
		s.link.ours.Store(false)
	}
	if err != nil {
		return err
	}
	if !s.link.ours.Swap(true) {
		s.doubtCounts()
	}
	return s.createPartitions(ctx)
}

// beat writes this install's heartbeat, unless another's is fresh. Time for which the server was down does
// not age a heartbeat, or an outage would hand the schema to whichever install came back first.
func (s *Store) beat(ctx context.Context, id, name string) error {
	var serverStart time.Time
	err := s.call(ctx, requestTimeout/2, `INSERT INTO outhook.install AS i (id, name, seen) VALUES ($1, $2, now())
		ON CONFLICT (single) DO UPDATE SET id = $1, name = $2, seen = now()
		WHERE i.id = $1 OR greatest(i.seen, pg_postmaster_start_time()) < now() - $3::interval
		RETURNING pg_postmaster_start_time()`, []any{id, name, heartbeatLife}, &serverStart)
	if errors.Is(err, pgx.ErrNoRows) {
		var seen time.Time
		if err := s.call(ctx, requestTimeout, `SELECT name, seen FROM outhook.install`, nil, &name, &seen); err != nil {
			return err
		}
		return fmt.Errorf("%w %q: the one with its Leases in namespace %q, last seen at %s. Give this one another --database-schema, "+
			"or stop that one; this one takes over %s later", errOtherUser, s.schema, name, seen.UTC().Format(time.RFC3339), heartbeatLife)
	}
	// A pooler can hide a failover, and the new server may lack the last outcomes.
	if err == nil && !serverStart.Equal(s.link.serverStart) {
		s.link.serverStart = serverStart
		s.doubtCounts()
	}
	return err
}

// failed takes note of an operation's error, and returns what to tell a client of it.
func (s *Store) failed(operation string, err error) error {
	if !errors.Is(err, context.Canceled) {
		s.complain(operation, err)
		s.link.doubt.raise()
	}
	return publicCause(err)
}

func (s *Store) complain(operation string, err error) {
	s.metrics.Failed(operation)
	if last, ok := s.link.logged.Load(operation); !ok || time.Since(last.(time.Time)) > 10*time.Second {
		s.link.logged.Store(operation, time.Now())
		s.Log.Error(err, "Using the database failed; trying again", "operation", operation)
	}
}

func publicCause(err error) error {
	switch code := codeOf(err); {
	case errors.Is(err, errOtherUser):
		return errOtherUser
	case code == codeReadOnly:
		return errReadOnly
	case code == codeDiskFull:
		return errDiskFull
	default:
		return errAway
	}
}
