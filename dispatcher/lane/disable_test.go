package lane

import (
	"net/http"
	"testing"
	"time"
)

func TestABurstDisablesNothingUntilTheEndpointHasFailedForLongEnough(t *testing.T) {
	const spec = `{retry: {maxAttempts: 1}, circuitBreaker: {afterFailures: 0}, disable: {afterFailedDeliveries: 3, afterFailingFor: 1h}}`
	run(t, spec, func(r *rig) {
		disabledAfter := func(status, events int, pause time.Duration) bool {
			r.always(status)
			r.publish(events)
			r.pass(pause)
			return r.tally.Disabled() != nil
		}
		want(r, "disabled by a burst, and a quiet day", disabledAfter(http.StatusServiceUnavailable, 20, day), false)
		want(r, "disabled by a success", disabledAfter(http.StatusOK, 1, day), false)
		want(r, "disabled by the next burst", disabledAfter(http.StatusServiceUnavailable, 20, 59*time.Minute), false)
		want(r, "disabled just short of the time", disabledAfter(http.StatusServiceUnavailable, 1, time.Minute), false)
		want(r, "disabled once it has passed", disabledAfter(http.StatusServiceUnavailable, 1, time.Minute), true)
	})
}
