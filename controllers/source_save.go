package controllers

import (
	"context"
	"time"

	"sigs.k8s.io/controller-runtime/pkg/log"
)

const (
	// saveRate is how many bytes of checkpoints a source writes a second, so the largest are written every
	// 22 s. That is well within retention.DedupWindow, for which deliveries prove what a crash left unrecorded.
	saveRate = 10 << 10
	// lastSaveTimeout bounds the checkpoint that is written on the way out.
	lastSaveTimeout = 5 * time.Second
)

func (s *sourceStream) health() streamHealth {
	problem, note := s.tracker.Health()
	if s.problem != nil {
		problem = s.problem
	}
	health := streamHealth{note: note}
	if problem != nil {
		health.problem = *problem
	}
	if s.watching {
		health.watching = s.reader.describe()
	}
	return health
}

func (s *sourceStream) hasNews() bool { return s.tracker.Dirty() || s.health() != s.reported }

// saveIfDue saves if there is news, though not sooner than the last save allows.
func (s *sourceStream) saveIfDue(ctx context.Context) error {
	if time.Now().Before(s.nextSave) || !s.hasNews() {
		return nil
	}
	return s.save(ctx)
}

// save writes the checkpoint and the health. It tries until it has, or ctx ends: an event that was published
// meanwhile would get an id that a successor could not arrive at.
func (s *sourceStream) save(ctx context.Context) error {
	if s.tracker.Dirty() {
		s.saved = s.tracker.Checkpoint(time.Now())
	}
	s.reported = s.health()
	bytes := s.status.set(s.index, s.saved, s.reported, s.tracker.TakeStats())
	err := s.status.writeUntilDone(ctx)
	s.nextSave = time.Now().Add(time.Second + time.Duration(bytes)*time.Second/saveRate)
	return err
}

// saveLast records how far the watch has come, which is otherwise not worth a write. The API server can
// show a successor what follows only if that is recent.
func (s *sourceStream) saveLast(ctx context.Context) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), lastSaveTimeout)
	defer cancel()
	if s.tracker.Dirty() || s.tracker.Version() != s.saved.Version {
		s.saved = s.tracker.Checkpoint(time.Now())
	}
	s.status.set(s.index, s.saved, s.reported, s.tracker.TakeStats())
	if err := s.status.write(ctx); err != nil && !stale(err) {
		log.FromContext(ctx).Info("The last checkpoint of a WebhookSource was not written; the one before it serves", "cause", err.Error())
	}
}
