package lane

import (
	"net/http"
	"testing"
	"time"
)

func TestStrictOrderWaitsForARetryAndPassesADeadLetter(t *testing.T) {
	run(t, `{ordering: Strict, retry: {schedule: [1h], maxAttempts: 2}}`, func(r *rig) {
		r.rejects(http.StatusBadRequest, func(event int) bool { return event == 1 })
		r.publish(4)
		r.pass(59 * time.Minute)
		want(r, "taken while one retries", r.taken(), []int{0})
		r.pass(2 * time.Minute)
		want(r, "taken", r.taken(), []int{0, 2, 3})
		want(r, "most in flight", r.most, 1)
	})
}

func TestOneSubjectsRetryHoldsUpOnlyThatSubject(t *testing.T) {
	run(t, `{ordering: PerSubject, retry: {schedule: [1h]}}`, func(r *rig) {
		r.rejects(http.StatusBadRequest, func(event int) bool { return event == 0 })
		r.publish(6, "a", "b")
		r.pass(time.Minute)
		want(r, "taken while one retries", r.taken(), []int{1, 3, 5})
		r.always(http.StatusOK)
		r.pass(time.Hour)
		want(r, "taken", r.taken(), []int{1, 3, 5, 0, 2, 4})
	})
}

func TestReplayOfAnEarlierEventWaitsForTheOneInFlight(t *testing.T) {
	run(t, `ordering: Strict`, func(r *rig) {
		r.answers(func(int) answer { return answer{status: http.StatusOK, delay: 10 * time.Second} })
		r.publish(3)
		r.pass(15 * time.Second)
		r.replay(0)
		r.pass(time.Minute)
		want(r, "taken", r.taken(), []int{0, 1, 0, 2})
		want(r, "most in flight", r.most, 1)
	})
}

func TestOverflowedEventsKeepTheirPlaceInAnOrder(t *testing.T) {
	run(t, `{ordering: Strict, limits: {backlog: 5}, retry: {schedule: [1m]}}`, func(r *rig) {
		r.always(http.StatusServiceUnavailable)
		r.trickle(50, time.Second)
		r.always(http.StatusOK)
		r.pass(10*time.Second + 5*time.Millisecond) // the retry has just succeeded
		r.publish(20)
		r.pass(time.Minute)
		want(r, "taken", r.taken(), upTo(70))
	})
}

func TestProbesKeepTheOrderToo(t *testing.T) {
	run(t, `{ordering: Strict, circuitBreaker: {afterFailures: 1}, retry: {maxAttempts: 1}}`, func(r *rig) {
		r.always(http.StatusInternalServerError) // after which the newest is the probe, if it may go
		r.publish(2)
		r.pass(time.Second / 2)
		r.replay(0)
		r.pass(time.Millisecond)
		r.always(http.StatusOK)
		r.pass(time.Minute)
		want(r, "taken", r.taken(), []int{0, 1})
	})
}
