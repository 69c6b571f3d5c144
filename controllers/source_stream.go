package controllers

import (
	"cmp"
	"context"
	"errors"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/resource"
	"k8s.io/apimachinery/pkg/watch"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/delivery"
	"outhook.dev/outhook/internal/source"
)

const (
	// memoryRetry is how long a source that did not fit in memory waits before it lists again.
	memoryRetry = 5 * time.Minute
	// baselinePatience is how long the list as of the source's creation may fail before a later one stands in.
	// A kind that is stored elsewhere than the source has no such version, and says so with any error.
	baselinePatience = 30 * time.Second
	// provenAfter is how long a watch must last to end a WatchFailed, as its error may come after it has opened.
	provenAfter = 2 * time.Second
)

// sourceStream lists and watches one namespace for a WebhookSource, and publishes what its Tracker hands
// out. It does one thing at a time: while an event finds no room, the watch waits.
type sourceStream struct {
	rule    *source.Rule
	tracker *source.Tracker
	reader  *sourceReader
	publish publishFunc
	status  *sourceStatus
	share   *source.Share
	// index is the stream's place in the status and in the share.
	index       int
	memoryLimit int64

	// listed is whether the Tracker has had a list, and expired whether it needs another.
	listed, expired bool
	// baselineFailing is since when the first list has failed, other than for load or for a grant.
	baselineFailing time.Time
	// watching and problem are the stream's own health. The Tracker knows that of the expressions.
	watching bool
	problem  *source.Problem
	// saved and reported are what the status was last told, and nextSave is when a routine save may follow.
	saved    v1alpha1.Checkpoint
	reported streamHealth
	nextSave time.Time
}

func (s *sourceStream) run(ctx context.Context) {
	defer s.saveLast(ctx)
	for backoff, failures := newSourceBackoff(), 0; ; failures++ {
		s.watching = false
		began, err := time.Now(), s.follow(ctx)
		if ctx.Err() != nil {
			return
		}
		if s.watching && time.Since(began) > watchLifetime/2 {
			backoff, failures = newSourceBackoff(), 0
		}
		// What it keeps may have to make room while it waits.
		problem, pause := s.reader.explain(cmp.Or(s.checkMemory(), err)), backoff.Step()
		// One or two errors are routine: a watch expires, or an API server restarts.
		if problem.Stalls() || failures >= 2 {
			s.problem = problem
		}
		if s.save(ctx) != nil {
			return
		}
		if problem.Reason == v1alpha1.ReasonOutOfMemory {
			s.tracker, s.listed, pause = s.rule.NewTracker(s.saved), false, memoryRetry
			s.share.Resize(s.index, 0)
		}
		if !sleep(ctx, pause) {
			return
		}
	}
}

// follow goes on from where the Tracker is, until there is an error.
func (s *sourceStream) follow(ctx context.Context) error {
	if err := s.reader.find(ctx); err != nil {
		return err
	}
	for interrupted := true; ; {
		if interrupted {
			if err := s.checkVersion(ctx); err != nil {
				return err
			}
		}
		if !s.listed || s.expired {
			if err := s.catchUp(ctx); err != nil {
				return err
			}
			s.listed, s.expired = true, false
			// The serial must move on at once: the ids of the last one may have been used before a crash.
			if err := s.save(ctx); err != nil {
				return err
			}
			s.nextSave = time.Time{} // Ready need not wait for the next
		}
		opened := time.Now()
		if err := s.watch(ctx); err != nil {
			s.expired = apierrors.IsResourceExpired(err) || apierrors.IsGone(err) || apierrors.IsNotFound(err)
			return err
		}
		// client-go reports a connection that breaks as a watch that has ended.
		lasted := time.Since(opened)
		interrupted = lasted < watchLifetime || lasted >= readTimeout
		if err := s.saveVersion(ctx); err != nil || !sleep(ctx, time.Second-lasted) {
			return ctx.Err()
		}
	}
}

// checkVersion notices a restore of etcd. A watch from a version that is yet to come would stay silent.
func (s *sourceStream) checkVersion(ctx context.Context) error {
	if s.tracker.NeedsBaseline() {
		return nil
	}
	switch current, err := s.reader.version(ctx); {
	case err != nil || current >= s.tracker.Version():
		return err
	case s.listed:
		s.status.stop(errStartOver) // the source's status has gone back too
		return errStartOver
	default:
		s.tracker.Rewind(current)
		return nil
	}
}

// catchUp gives the Tracker the lists that it needs before a watch.
func (s *sourceStream) catchUp(ctx context.Context) error {
	switch {
	case s.tracker.NeedsBaseline():
		err := s.list(ctx, source.Baseline)
		_, answered := errors.AsType[*apierrors.StatusError](err)
		if !answered || apierrors.IsForbidden(err) || apierrors.IsTooManyRequests(err) || apierrors.IsServiceUnavailable(err) {
			s.baselineFailing = time.Time{}
		} else if s.baselineFailing.IsZero() {
			s.baselineFailing = time.Now()
		}
		if noHistory(err) || !s.baselineFailing.IsZero() && time.Since(s.baselineFailing) > baselinePatience {
			return s.list(ctx, source.LateBaseline)
		}
		if err != nil || s.rule.Replays() {
			return err
		}
	case s.rule.Replays() && !s.listed:
		return s.list(ctx, source.Refill)
	}
	return s.list(ctx, source.Compare)
}

func (s *sourceStream) list(ctx context.Context, mode source.ListMode) error {
	var at int64
	if mode == source.Baseline {
		at = s.tracker.Version()
	}
	s.tracker.BeginList(mode)
	version, err := s.reader.list(ctx, at, func(page []source.Object) error {
		for i := 0; i < len(page) && ctx.Err() == nil; i++ {
			s.tracker.Listed(&page[i], time.Now())
			if err := s.flush(ctx); err != nil {
				return err
			}
		}
		return cmp.Or(ctx.Err(), s.saveIfDue(ctx))
	})
	if err != nil {
		return err
	}
	s.tracker.EndList(version, time.Now())
	if err := s.flush(ctx); err != nil {
		return err
	}
	if mode != source.Refill {
		s.tracker.Advance(version)
	}
	return nil
}

// watch returns nil when the watch ends without an error, as each does after watchLifetime.
func (s *sourceStream) watch(ctx context.Context) error {
	open, cancel := context.WithTimeout(ctx, readTimeout)
	defer cancel()
	w, err := s.reader.watch(open, s.tracker.Version())
	if err != nil {
		return err
	}
	defer w.Stop()
	s.watching = true
	proven := time.Now()
	if s.problem != nil && !s.problem.Stalls() {
		proven = proven.Add(provenAfter)
	}

	for {
		var wake alarm
		if time.Now().Before(proven) {
			wake.set(proven)
		} else {
			s.problem = nil
		}
		if err := s.flush(ctx); err != nil {
			return err
		}
		if err := s.saveIfDue(ctx); err != nil {
			return err
		}
		if wake.set(s.tracker.NextDue()); s.unsaved() {
			wake.set(s.nextSave)
		}
		select {
		case <-open.Done():
			return ctx.Err()
		case <-wake.rings():
		case change, ok := <-w.ResultChan():
			if !ok || open.Err() != nil {
				return ctx.Err()
			}
			if err := s.take(ctx, change); err != nil {
				return err
			}
		}
	}
}

func (s *sourceStream) take(ctx context.Context, change watch.Event) error {
	o, isObject := change.Object.(*source.Object)
	if change.Type == watch.Error || !isObject {
		return apierrors.FromObject(change.Object)
	}
	if change.Type != watch.Bookmark {
		s.tracker.Watched(change.Type, o, time.Now())
	}
	if err := s.flush(ctx); err != nil {
		return err
	}
	s.tracker.Advance(max(delivery.Version(o), s.tracker.Version()))
	return nil
}

// flush publishes the events that are due. It gives up only when ctx ends, or the memory is used up.
func (s *sourceStream) flush(ctx context.Context) error {
	for e := s.tracker.Next(time.Now()); e != nil; e = s.tracker.Next(time.Now()) {
		before := s.problem
		matched, err := s.publish(ctx, e, func(obstacle error) error {
			s.problem = source.Problemf(v1alpha1.ReasonPublishFailed, "An event cannot be stored, and the source waits with it: %v", obstacle)
			return cmp.Or(s.checkMemory(), s.saveIfDue(ctx))
		})
		if err != nil {
			return err
		}
		s.problem = before
		s.tracker.Published(matched, time.Now())
	}
	return s.checkMemory()
}

func (s *sourceStream) checkMemory() error {
	if !s.share.Resize(s.index, s.tracker.Bytes()) {
		return source.Problemf(v1alpha1.ReasonOutOfMemory,
			"What is kept of %s takes more than its share of --max-source-bytes=%s; narrow spec.selector or spec.namespaces, "+
				"do without oldObject and Deleted, or have a cluster admin raise the flag and the controller's memory",
			s.reader.describe(), resource.NewQuantity(s.memoryLimit, resource.BinarySI))
	}
	return nil
}

// rings returns a channel that fires at the alarm's time, or never.
func (a *alarm) rings() <-chan time.Time {
	if a.at.IsZero() {
		return nil
	}
	return time.After(time.Until(a.at))
}
