package page

import (
	"slices"
	"testing"

	"outhook.dev/outhook/portal/service"
)

func TestAChartHasTheNewestOnTheRightAndTellsOutcomesApartByHeight(t *testing.T) {
	c := newChart([]service.Delivery{{Phase: "Failed"}, {Phase: "Retrying"}, {Phase: "Succeeded"}, {Phase: "Ignored"}})
	heights := map[int]bool{}
	for i, want := range []tone{toneBad, toneWarning, toneGood, toneNeutral, toneNone} {
		b := c.bars[i]
		if b.tone != want || heights[b.height] || b.x <= c.bars[i+1].x {
			t.Errorf("bar %d is %+v, want a %s one of its own height, right of the next", i, b, want)
		}
		heights[b.height] = true
	}
}

func TestAChartsSummaryCountsOnlyItsBars(t *testing.T) {
	for want, deliveries := range map[string][]service.Delivery{
		"No recent deliveries":                   nil,
		"Last: 30 succeeded":                     slices.Repeat([]service.Delivery{{Phase: "Succeeded"}}, chartSlots+1),
		"Last: 1 failed, 1 retrying, 2 not sent": {{Phase: "Pending"}, {Phase: "Retrying"}, {Phase: "Ignored"}, {Phase: "Failed"}},
	} {
		if got := newChart(deliveries).summary("Last: "); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
