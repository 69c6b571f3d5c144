package retention

import (
	"testing"
	"time"

	"outhook.dev/outhook/internal/capacity"
)

func TestRelieve(t *testing.T) {
	const hour = time.Hour
	type holdings = []capacity.Holding
	holding := func(failedLimit int32, finished ...*capacity.Entry) capacity.Holding {
		h := capacity.Holding{Webhook: keeping(100, failedLimit), Finished: finished}
		for _, r := range finished {
			h.Usage = h.Usage.Plus(r.Usage)
		}
		return h
	}
	heavy := record("h", failed, hour)
	heavy.Usage.Bytes = 5000
	objects := func(n int64) capacity.Usage { return capacity.Usage{Objects: n} }

	for _, c := range []struct {
		name     string
		excess   capacity.Usage
		limit    int64
		holdings holdings
		want     string
	}{
		{"the oldest successes go first", objects(2), 0, holdings{
			holding(9, record("x", failed, 9*hour), record("b", succeeded, 2*hour)),
			holding(-1, record("a", ignored, 3*hour), record("c", succeeded, hour)),
		}, "ab"},
		{"headroom costs no dead letter", objects(1), 50, holdings{
			holding(9, record("x", failed, 9*hour), record("a", succeeded, 2*hour), record("b", succeeded, hour)),
		}, "ab"},
		{"then the largest holder's oldest dead letters", objects(3), 0, holdings{
			holding(9, record("x", failed, 9*hour), record("a", succeeded, hour)),
			holding(9, record("b", failed, 3*hour), record("c", failed, 2*hour), record("y", failed, hour)),
		}, "abc"},
		{"largest is by bytes when bytes are short", capacity.Usage{Bytes: 1}, 0, holdings{
			holding(9, record("x", failed, 3*hour), record("y", failed, 2*hour)), holding(9, heavy),
		}, "h"},
		{"never what is kept, applied, replayed or awaited", objects(9), 0, holdings{
			holding(-1, record("w", failed, hour)),
			holding(9, record("x", succeeded, hour, applied), record("y", failed, hour, replayed), record("z", failed, hour, awaited)),
		}, ""},
		{"a dead letter waits for a success that is about to be free", objects(1), 0, holdings{
			holding(9, record("x", failed, hour), record("y", succeeded, time.Second, withID)),
		}, ""},
		{"but not while it takes more than half of the cap", objects(1), 5, holdings{
			holding(9, record("a", failed, hour), record("y", succeeded, time.Second, withID)),
		}, "a"},
		{"what was never sent goes last", objects(2), 0, holdings{
			holding(9, record("b", failed, 3*hour, overflowed), record("x", failed, 2*hour, overflowed), record("a", failed, hour)),
		}, "ab"},
		{"a fresh id is forgotten only if it was never sent", objects(2), 0, holdings{
			holding(9, record("x", failed, time.Second, withID), record("a", failed, time.Second, withID, untried)),
		}, "a"},
	} {
		t.Run(c.name, func(t *testing.T) {
			victims := Relieve(capacity.Pressure{Excess: c.excess, Limit: objects(c.limit), Holdings: c.holdings}, isAwaited, now)
			if names(victims) != c.want {
				t.Errorf("pruned %q, want %q", names(victims), c.want)
			}
		})
	}
}
