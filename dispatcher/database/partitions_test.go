package database

import (
	"fmt"
	"testing"
)

func TestMissingPartitionsCoverTheTimeAndOverlapNone(t *testing.T) {
	for name, c := range map[string]struct {
		existing       []partition
		from, to, span int64
		want           string
	}{
		"a new schema":          {nil, 105, 125, 10, "[{t 100 110} {t 110 120} {t 120 130}]"},
		"all are there":         {[]partition{{"t", 100, 120}, {"t", 120, 130}}, 105, 125, 10, "[]"},
		"after a long stop":     {[]partition{{"t", 10, 20}}, 105, 112, 10, "[{t 100 110} {t 110 120}]"},
		"a longer retention":    {[]partition{{"t", 110, 120}}, 115, 150, 100, "[{t 120 200}]"},
		"a shorter retention":   {[]partition{{"t", 100, 200}}, 195, 205, 10, "[{t 200 210}]"},
		"a clock that was back": {[]partition{{"t", 107, 200}}, 105, 125, 10, "[{t 100 107}]"},
		"another table's":       {[]partition{{"u", 100, 200}}, 100, 105, 10, "[{t 100 110}]"},
	} {
		if got := fmt.Sprint(missingPartitions(c.existing, "t", c.from, c.to, c.span)); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}
