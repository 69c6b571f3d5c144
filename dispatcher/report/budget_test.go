package report

import (
	"testing"
	"time"
)

// simulate returns the writes that endless changes get in a minute of so many outcomes a second.
func simulate(b *Budget, start time.Time, outcomesPerSecond int) (writes int) {
	earned := 0
	for tick := 1; tick <= 60*maxRate; tick++ {
		now := start.Add(time.Duration(tick) * time.Second / maxRate)
		for ; earned*maxRate < tick*outcomesPerSecond; earned++ {
			b.earn(now)
		}
		if b.spend(now) {
			writes++
		}
	}
	return writes
}

func TestBudgetKeepsStatsUnderATenthOfTheWritesWithoutStarvingThem(t *testing.T) {
	for _, perSecond := range []int{20, 23, 24, 25, 30, 40, 50, 100, 320, 5000} {
		// At worst an outcome is a retry, which is a single write.
		writes, others := simulate(NewBudget(), time.Now(), perSecond), 60*perSecond
		if writes*10 > writes+others || writes < 60*floorRate {
			t.Errorf("at %d outcomes a second, stats took %d writes beside %d others", perSecond, writes, others)
		}
	}
}

func TestBudgetGivesATrickleOfDeliveriesItsFloor(t *testing.T) {
	if writes := simulate(NewBudget(), time.Now(), 2); writes < 60*floorRate || writes > 60*floorRate+floorBurst {
		t.Errorf("stats took %d writes in a minute, want %d a second", writes, floorRate)
	}
}

func TestBudgetCatchesUpOnceDeliveriesStop(t *testing.T) {
	b, start := NewBudget(), time.Now()
	simulate(b, start, 50)
	if writes := simulate(b, start.Add(time.Minute+quietAfter), 0); writes != 60*maxRate {
		t.Errorf("stats took %d writes in a quiet minute, want %d", writes, 60*maxRate)
	}
}
