package report

import (
	"context"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"
)

const (
	// maxRate bounds status writes a second, however many Webhooks have changed. The Leases take it to 20.
	maxRate = 18
	// busyRate bounds them while deliveries flow. One costs the API server more than a delivery does.
	busyRate = 5
	// outcomesPerWrite keeps status writes under a tenth of the total while deliveries flow: each
	// outcome is at least one write of its own.
	outcomesPerWrite = 12
	// floorRate keeps a trickle of deliveries from starving the reports.
	floorRate, floorBurst = 2, 10
	// quietAfter is how long after the last outcome the API server counts as free.
	quietAfter = time.Second
)

// Budget paces status writes: in proportion to the deliveries' own writes while those flow, and
// briskly once they stop.
type Budget struct {
	turn                 chan struct{} // serves those who wait in order
	ceiling, busy, floor *rate.Limiter
	outcomes             atomic.Int64
	lastOutcome          atomic.Int64 // in Unix nanoseconds
}

// NewBudget returns the Budget that all of a replica's Reporters share.
func NewBudget() *Budget {
	return &Budget{turn: make(chan struct{}, 1), ceiling: rate.NewLimiter(maxRate, maxRate), busy: rate.NewLimiter(busyRate, maxRate),
		floor: rate.NewLimiter(floorRate, floorBurst)}
}

// earn counts an outcome toward the next write. At most maxRate writes can be saved up.
func (b *Budget) earn(now time.Time) {
	if b.outcomes.Load() < outcomesPerWrite*maxRate {
		b.outcomes.Add(1)
	}
	b.lastOutcome.Store(now.UnixNano())
}

// WaitForSpare returns when a write of another kind fits under maxRate, or with ctx's error.
func (b *Budget) WaitForSpare(ctx context.Context) error { return b.ceiling.Wait(ctx) }

// wait returns when one write may be made, or with ctx's error.
func (b *Budget) wait(ctx context.Context) error {
	select {
	case b.turn <- struct{}{}:
		defer func() { <-b.turn }()
	case <-ctx.Done():
		return ctx.Err()
	}
	for {
		if err := b.ceiling.Wait(ctx); err != nil {
			return err
		}
		if b.spend(time.Now()) {
			return nil
		}
	}
}

// spend reports whether a write is allowed now: outcomes have paid for it, the floor has a token, or
// no delivery has finished for quietAfter.
func (b *Budget) spend(now time.Time) bool {
	if b.outcomes.Load() >= outcomesPerWrite && b.busy.AllowN(now, 1) {
		b.outcomes.Add(-outcomesPerWrite)
		// Take a token from floor too, or its 2 writes a second would come on top of those that outcomes
		// paid for. It goes at most one token into debt, so it works again soon after the outcomes stop.
		if b.floor.TokensAt(now) >= 0 {
			b.floor.ReserveN(now, 1)
		}
		return true
	}
	floor := b.floor.AllowN(now, 1)
	if floor {
		b.outcomes.Store(0)
	}
	return floor || now.UnixNano()-b.lastOutcome.Load() > int64(quietAfter)
}
