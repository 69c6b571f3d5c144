package database

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"outhook.dev/outhook/internal/metrics"
)

func TestARequestWaitsForTheFirstCheckOnly(t *testing.T) {
	for name, c := range map[string]struct {
		checkTakes, wantWait time.Duration
		trouble, want        error
	}{
		"it succeeds": {checkTakes: time.Second, wantWait: time.Second},
		"it fails":    {checkTakes: time.Second, trouble: errAway, wantWait: time.Second, want: errAway},
		"it hangs":    {checkTakes: time.Hour, wantWait: requestTimeout, want: errStarting},
	} {
		synctest.Test(t, func(t *testing.T) {
			s := &Store{link: link{checked: make(chan struct{})}, metrics: metrics.ForDatabase(prometheus.NewRegistry(), 0, nil)}
			began := time.Now()
			time.AfterFunc(c.checkTakes, func() { s.setTrouble(c.trouble) })
			if err := s.awaitReady(t.Context()); !errors.Is(err, c.want) || time.Since(began) != c.wantWait {
				t.Errorf("%s: got %v after %s", name, err, time.Since(began))
			}
			s.setTrouble(errReadOnly)
			if err := s.awaitReady(t.Context()); !errors.Is(err, errReadOnly) || time.Since(began) != c.wantWait {
				t.Errorf("%s: the next request got %v after %s", name, err, time.Since(began))
			}
		})
	}
}
