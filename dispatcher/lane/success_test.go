package lane

import (
	"net/http"
	"testing"
	"time"

	"outhook.dev/outhook/api/v1alpha1"
)

func TestAnAnswerThatSuccessWhenAcceptsNeitherDisablesNorSlowsTheWebhook(t *testing.T) {
	for _, status := range []int{http.StatusGone, http.StatusTooManyRequests, http.StatusServiceUnavailable} {
		run(t, `successWhen: response.status > 400`, func(r *rig) {
			r.answers(func(int) answer { return answer{status: status, retryAfter: "30"} })
			r.publish(100)
			r.pass(500 * time.Millisecond)
			want(r, "events delivered with "+http.StatusText(status), r.withReason(v1alpha1.ReasonDelivered), 100)
		})
	}
}

func TestA200ThatSuccessWhenRefusesIsRetriedAndOpensNoCircuit(t *testing.T) {
	run(t, `{successWhen: response.status == 201, retry: {schedule: [1m], jitterPercent: 0}}`, func(r *rig) {
		r.always(http.StatusOK)
		r.publish(100)
		r.pass(time.Second)
		want(r, "events whose attempt failed", r.withReason(v1alpha1.ReasonAttemptFailed), 100)
		r.always(http.StatusCreated)
		r.pass(time.Minute)
		want(r, "events delivered", r.withReason(v1alpha1.ReasonDelivered), 100)
	})
}
