package stream

import "testing"

// fill has a feed with large messages read all that it may, finishing none, and returns what it holds.
func fill(m *memory, p pace) (held int) {
	const size = 512 << 10
	for held < maxWindowBytes {
		next, booked := m.plan(&puller{cutAt: smallPull}, held, p)
		if next.Batch == 0 {
			break
		}
		read := min(next.Batch, largePull/size) * size
		m.used.Add(int64(read - booked))
		held += read
	}
	return held
}

func TestStuckWebhooksLeaveMemoryForOnesThatWork(t *testing.T) {
	for name, c := range map[string]struct {
		feeds      int
		pace       pace
		readsAhead bool
	}{
		"160 that hang":                 {160, paceUnknown, true},
		"100 that stop at full speed":   {100, paceMoving, false},
		"5,000 that fail or are paused": {5000, paceStuck, true},
	} {
		t.Run(name, func(t *testing.T) {
			var m memory
			for range c.feeds {
				fill(&m, c.pace)
			}
			if fill(&m, paceUnknown) == 0 {
				t.Error("a Webhook that wakes cannot read")
			}
			if held := fill(&m, paceMoving); c.readsAhead && held < maxWindowBytes {
				t.Errorf("a Webhook that works can hold only %d bytes", held)
			}
		})
	}
}

func TestFullMemoryBudgetStopsLargeMessagesButNotSmallOnes(t *testing.T) {
	var m memory
	for range 5000 {
		fill(&m, paceUnknown)
	}
	if used := m.used.Load(); used > memoryBudget || !m.wanted.isRaised() {
		t.Errorf("%d bytes are held; stuck feeds are asked for theirs: %t", used, m.wanted.isRaised())
	}
	if next, _ := m.plan(&puller{}, 0, paceUnknown); next.Batch == 0 {
		t.Error("small messages wait")
	}
}
