package cluster

import "testing"

func TestHeadroomFollowsTheLoadWithinBounds(t *testing.T) {
	const mib = 1 << 20
	for name, c := range map[string]struct {
		live, garbage uint64
		want          int
	}{
		"idle":                  {8 * mib, 0, 50},
		"small and busy":        {8 * mib, 24 * mib, 300},
		"small and very busy":   {8 * mib, 900 * mib, 600},
		"large and very busy":   {200 * mib, 900 * mib, 100},
		"large and quiet":       {200 * mib, 2 * mib, 50},
		"huge and very busy":    {900 * mib, 900 * mib, 50},
		"before the first turn": {0, 900 * mib, 1200},
	} {
		if got := gcPercent(c.live, c.garbage); got != c.want {
			t.Errorf("%s: got %d%%, want %d%%", name, got, c.want)
		}
	}
}
