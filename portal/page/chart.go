package page

import (
	"fmt"
	"strings"

	"outhook.dev/outhook/portal/service"
)

// A chart's measures, in the units of its viewBox.
const (
	chartSlots        = 30
	barWidth, barStep = 4, 6
	chartHeight       = 28
)

// chart has a bar for each of an endpoint's newest deliveries, the newest on the right. It counts
// deliveries and not hours, as a store may keep only minutes of them.
type chart struct {
	bars                                []bar
	succeeded, failed, retrying, others int
}

// bar says how a delivery went by its height as well as its colour, for those who cannot tell colours apart.
type bar struct {
	x, height int
	tone      tone
}

// newChart takes deliveries newest first.
func newChart(deliveries []service.Delivery) *chart {
	c := &chart{}
	for slot := range chartSlots {
		b := bar{x: (chartSlots - 1 - slot) * barStep, height: 4, tone: toneNone}
		if slot < len(deliveries) {
			switch b.tone = phaseTone(deliveries[slot].Phase); b.tone {
			case toneGood:
				b.height, c.succeeded = chartHeight, c.succeeded+1
			case toneWarning:
				b.height, c.retrying = 20, c.retrying+1
			case toneBad:
				b.height, c.failed = 14, c.failed+1
			default:
				b.height, c.others = 8, c.others+1
			}
		}
		c.bars = append(c.bars, b)
	}
	return c
}

func (c *chart) viewBox() string {
	return fmt.Sprintf("0 0 %d %d", (chartSlots-1)*barStep+barWidth, chartHeight)
}

// summary says in words what the bars show, after lead if they show anything.
func (c *chart) summary(lead string) string {
	var parts []string
	add := func(n int, what string) {
		if n > 0 {
			parts = append(parts, fmt.Sprintf("%d %s", n, what))
		}
	}
	add(c.succeeded, "succeeded")
	add(c.failed, "failed")
	add(c.retrying, "retrying")
	add(c.others, "not sent")
	if parts == nil {
		return "No recent deliveries"
	}
	return lead + strings.Join(parts, ", ")
}
