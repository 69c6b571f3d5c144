package stream

import (
	"math/bits"
	"time"
)

// trialInterval is how many groups are sent the faster way before the other way is timed again.
const trialInterval = 200

// timings has one timing for each power of two of a group's size, up to maxGroupMessages. The sizes are kept apart
// because a batch's fixed cost can make it the slower way for 8 messages and the faster one for 800.
type timings [11]timing

func (t *timings) forGroupOf(count int) *timing {
	return &t[min(bits.Len(uint(count)), len(t)-1)]
}

// timing learns whether groups of similar size are published faster one by one or as a batch.
type timing struct {
	singly, batched time.Duration // mean time for a message, or 0 before the first
	groups          int
}

// prefersBatch chooses the way for the next group. Call record once that group has been sent.
func (t *timing) prefersBatch() bool {
	if t.singly == 0 {
		return false
	}
	t.groups++
	return (t.batched < t.singly) != t.inTrial()
}

func (t *timing) inTrial() bool { return t.groups > 0 && t.groups%trialInterval == 0 }

// record notes how long each message of the last group took.
func (t *timing) record(batched bool, each time.Duration) {
	mean := &t.singly
	if batched {
		mean = &t.batched
	}
	if *mean == 0 || t.inTrial() {
		*mean = each // what was known before a trial is too old to count
		return
	}
	*mean += (min(each, 4**mean) - *mean) / 4 // a running mean, in which one stall counts for little
}

// batchRefused stops batches until the next trial.
func (t *timing) batchRefused() { t.batched = 2 * t.singly }
