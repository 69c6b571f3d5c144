package lane

import (
	"testing"
	"time"
)

var epoch = time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC)

func TestCircuitOpensOnlyOnAnUnbrokenRunOfFailures(t *testing.T) {
	for _, tc := range []struct {
		threshold int
		attempts  string // x fails, . does not
		open      bool
	}{
		{3, "xx", false},
		{3, "xxx", true},
		{3, "xx.xx", false},
		{3, "xx.xxx", true},
		{3, "xxxx.", false},
		{3, "xxx.xx", false},
		{1, "x", true},
		{0, "xxxxx", false},
	} {
		var b breaker
		b.SetThreshold(tc.threshold)
		for _, attempt := range tc.attempts {
			b.Record(attempt == 'x', epoch, epoch)
		}
		if b.Open() != tc.open {
			t.Errorf("threshold %d after %s: open = %t, want %t", tc.threshold, tc.attempts, b.Open(), tc.open)
		}
	}
}

func TestProbesBackOffButStartLessThanAMinuteApart(t *testing.T) {
	var b breaker
	b.SetThreshold(1)
	b.Record(true, epoch, epoch)
	last := epoch
	for i, seconds := range []time.Duration{1, 2, 4, 8, 16, 32, 55, 55} {
		probe := b.NextProbe()
		if got, want := probe.Sub(last), seconds*time.Second; got != want {
			t.Errorf("probe %d comes after %s, want %s", i+1, got, want)
		}
		b.Record(true, probe, probe.Add(500*time.Millisecond))
		last = probe
	}
}

func TestAttemptFromBeforeTheCircuitOpenedDelaysNoProbe(t *testing.T) {
	var b breaker
	b.SetThreshold(1)
	b.Trip(epoch)
	want := b.NextProbe()
	b.Record(true, epoch.Add(-time.Second), epoch.Add(time.Minute))
	if got := b.NextProbe(); !got.Equal(want) {
		t.Errorf("next probe = %s, want %s", got, want)
	}
}

func TestOnlyTurningTheBreakerOffClosesTheCircuit(t *testing.T) {
	for threshold, open := range map[int]bool{0: false, 1: true, 50: true} {
		var b breaker
		b.SetThreshold(1)
		b.Trip(epoch)
		if b.SetThreshold(threshold); b.Open() != open {
			t.Errorf("threshold %d: open = %t, want %t", threshold, b.Open(), open)
		}
	}
}
