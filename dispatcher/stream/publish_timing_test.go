package stream

import (
	"testing"
	"time"
)

// server is what a publish costs: for each message sent singly, and once and for each message of a batch.
type server struct{ single, batch, inBatch time.Duration }

var (
	syncing    = server{single: 200 * time.Microsecond, batch: 2 * time.Millisecond, inBatch: 50 * time.Microsecond}
	notSyncing = server{single: 30 * time.Microsecond, batch: 2 * time.Millisecond, inBatch: 50 * time.Microsecond}
)

// batchesOf sends groups of one size, and returns how many went as batches.
func (s server) batchesOf(t *timings, groups, size int) (batches int) {
	for range groups {
		timing := t.forGroupOf(size)
		if timing.prefersBatch() {
			timing.record(true, s.inBatch+s.batch/time.Duration(size))
			batches++
		} else {
			timing.record(false, s.single)
		}
	}
	return batches
}

func TestEachSizeOfGroupGoesItsFasterWay(t *testing.T) {
	var learned timings
	for _, step := range []struct{ size, want int }{
		{size: 4, want: 1},    // one batch, to time it
		{size: 800, want: 49}, // all but the first
		{size: 4, want: 0},
		{size: 800, want: 50},
		{size: 5 * maxGroupMessages, want: 50},
	} {
		if got := syncing.batchesOf(&learned, 50, step.size); got != step.want {
			t.Errorf("%d of 50 groups of %d went as batches, want %d", got, step.size, step.want)
		}
	}
}

func TestOneTrialFindsThatTheOtherWayIsFaster(t *testing.T) {
	stalled := syncing
	stalled.batch = time.Minute
	for name, c := range map[string]struct {
		before, after server
		want          int
	}{
		"the server begins to sync": {notSyncing, syncing, 50},
		"the server stops syncing":  {syncing, notSyncing, 0},
		"the first batch stalled":   {stalled, syncing, 50},
	} {
		var learned timings
		c.before.batchesOf(&learned, 10, 800)
		c.after.batchesOf(&learned, trialInterval, 800)
		if got := c.after.batchesOf(&learned, 50, 800); got != c.want {
			t.Errorf("%s: %d of 50 groups went as batches, want %d", name, got, c.want)
		}
	}
}

func TestRefusedBatchIsNotTriedAgainAtOnce(t *testing.T) {
	var learned timings
	syncing.batchesOf(&learned, 10, 800)
	learned.forGroupOf(800).batchRefused()
	if got := syncing.batchesOf(&learned, 50, 800); got != 0 {
		t.Errorf("%d of 50 groups went as batches after one was refused", got)
	}
}
