package database

import (
	"testing"
	"time"
)

func TestStuckFeedsLeaveMemoryToThoseThatWork(t *testing.T) {
	const large = 512 << 10
	var m memory
	fill := func(held int64, s standing) int64 {
		for m.take(large, held, s) {
		}
		return m.used.Load()
	}
	if used := fill(large, idle); used != levelStuck || m.isWanted(time.Now()) {
		t.Errorf("stuck feeds took %d bytes, want %d and no call for more", used, levelStuck)
	}
	if used := fill(0, failing); used != levelFailing {
		t.Errorf("probes took up to %d bytes, want %d", used, levelFailing)
	}
	if used := fill(large, moving); used != levelMoving || !m.isWanted(time.Now()) {
		t.Errorf("moving feeds took up to %d bytes, want %d and a call for more", used, levelMoving)
	}
	if used := fill(0, idle); used != memoryBudget {
		t.Errorf("first rows took up to %d bytes, want %d", used, memoryBudget)
	}
	if !m.take(smallRow, 0, failing) || m.take(smallRow, smallRow, moving) {
		t.Error("with the budget spent, a feed must get one small row and no second")
	}
}
