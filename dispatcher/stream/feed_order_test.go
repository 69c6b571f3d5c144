package stream

import (
	"testing"
	"time"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/dispatcher/lane"
)

func TestWhatBypassesTheStreamWaitsForOlderEventsInIt(t *testing.T) {
	arrived := time.Now()
	earlier, later := arrived.Add(-time.Second), arrived.Add(time.Second)
	plain, overflowed := &v1alpha1.WebhookDelivery{}, &v1alpha1.WebhookDelivery{Spec: v1alpha1.WebhookDeliverySpec{Overflowed: true}}
	for name, c := range map[string]struct {
		candidate lane.Candidate
		counted   *time.Time
		waits     bool
	}{
		"an ordinary object":                {lane.Candidate{Delivery: plain, IsObject: true, Unoffered: 3}, nil, false},
		"overflow before any count":         {lane.Candidate{Delivery: overflowed, IsObject: true}, nil, true},
		"overflow after an older count":     {lane.Candidate{Delivery: overflowed, IsObject: true}, &earlier, true},
		"overflow while events wait":        {lane.Candidate{Delivery: overflowed, IsObject: true, Unoffered: 3}, &later, true},
		"overflow that reading has passed":  {lane.Candidate{Delivery: overflowed, IsObject: true, Unoffered: 3, Passed: true}, nil, false},
		"overflow once the stream is empty": {lane.Candidate{Delivery: overflowed, IsObject: true}, &later, false},
		"another store's while events wait": {lane.Candidate{Delivery: plain, Unoffered: 3}, &earlier, true},
		"another store's once it is empty":  {lane.Candidate{Delivery: plain}, &earlier, false},
	} {
		var f Feeds
		f.counted.Store(c.counted)
		c.candidate.Arrived = arrived
		if got := f.Precedes(c.candidate); got != c.waits {
			t.Errorf("%s: waits = %t, want %t", name, got, c.waits)
		}
	}
}
