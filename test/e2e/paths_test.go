package e2e

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/hack/localcluster"
	"outhook.dev/outhook/test/harness"
)

const (
	recordAll      = "history: {record: All}"
	recordFailures = "history: {record: Failures}"
)

// subscriber is a Webhook that gets only the events whose type is its name, so that many can share
// a namespace.
type subscriber struct {
	*harness.Env
	t         *testing.T
	name      string
	record    string
	rcv       *harness.Receiver
	publisher *harness.Publisher
}

func newSubscriber(t *testing.T, env *harness.Env, name, record string) *subscriber {
	env = env.For(t)
	return &subscriber{Env: env, t: t, name: name, record: record, rcv: env.Receiver(), publisher: env.Publisher()}
}

func (s *subscriber) create(spec ...string) *v1alpha1.Webhook {
	return s.ReadyWebhook(s.name, s.rcv.URL, append(spec, s.record, "events: ["+s.name+"]", "timeout: 5m")...)
}

// events returns an array of the subscriber's events, one for each id.
func (s *subscriber) events(ids ...string) string {
	events := make([]string, len(ids))
	for i, id := range ids {
		events[i] = fmt.Sprintf(`{"type":%[1]q,"source":%[1]q,"id":%q}`, s.name, id)
	}
	return "[" + strings.Join(events, ",") + "]"
}

func (s *subscriber) publish(ids ...string) {
	s.t.Helper()
	s.Must(wantAccepted(s.publisher.Post(s.events(ids...))))
}

// runSubscribers runs cases in parallel, each with a subscriber that is named after it.
func runSubscribers(t *testing.T, env *harness.Env, prefix, record string, cases map[string]func(*subscriber)) {
	for name, run := range cases {
		t.Run(prefix+"-"+name, func(t *testing.T) {
			t.Parallel()
			run(newSubscriber(t, env, prefix+"-"+name, record))
		})
	}
}

// onPath returns a namespace that is served on the "resource", the "stream" or the "database" path.
func onPath(t *testing.T, path string) *harness.Env {
	if path == "resource" {
		return harness.New(t)
	}
	env := harness.NewIsolated(t)
	if path == "database" {
		env.StartOperator(harness.Database(env.Postgres()))
	} else {
		env.StartOperator(harness.Stream(env.NATS(localcluster.NATSOptions{})))
	}
	return env
}

func TestEveryPathBehavesAlike(t *testing.T) {
	t.Parallel()
	t.Run("resource", func(t *testing.T) {
		runSubscribers(t, onPath(t, "resource"), "all", recordAll, onEveryPath)
	})
	t.Run("stream", func(t *testing.T) {
		env := onPath(t, "stream")
		runSubscribers(t, env, "all", recordAll, onEveryPath)
		runSubscribers(t, env, "failures", recordFailures, onEveryPath)
	})
	t.Run("database", func(t *testing.T) {
		runSubscribers(t, onPath(t, "database"), "all", recordAll, onEveryPath)
	})
	t.Run("database behind PgBouncer", func(t *testing.T) {
		env := harness.NewIsolated(t)
		env.StartOperator(harness.Database(env.PgBouncer(env.Postgres())))
		runSubscribers(t, env, "failures", recordFailures, onEveryPath)
	})
}

var onEveryPath = map[string]func(*subscriber){
	"signs-the-exact-bytes-on-each-traced-attempt": func(s *subscriber) {
		s.rcv.Script(harness.Status(500), harness.Status(200))
		s.create("body: {format: Raw}", retryAtOnce)
		s.publisher.Publish(fmt.Sprintf(`{"type":%q,"id":"evt-1","data":%s}`, s.name, fragileJSON), "traceparent: "+traceA, "tracestate: shop=1")
		wantArrivals(s.t, s.rcv, "evt-1", "evt-1")
		for _, request := range s.rcv.Requests() {
			s.Must(request.Verify(s.GeneratedKey(s.name)))
			harness.Equal(s.t, "body", string(request.Body), fragileJSON)
			wantTrace(s.t, request, traceA, "shop=1")
		}
	},
	"carries-the-largest-event": func(s *subscriber) {
		s.rcv.Script(harness.Status(500), harness.Status(200))
		s.create("body: {format: Raw}", retryAtOnce)
		data := strings.Repeat("\xff\x00", v1alpha1.MaxDataBytes/2)
		for _, id := range []string{"1", "2", "3"} {
			s.publisher.Publish(data, "Content-Type: application/octet-stream", "ce-specversion: 1.0", "ce-source: /shop", "ce-type: "+s.name, "ce-id: "+id)
		}
		for _, request := range s.rcv.Wait(4) {
			harness.Equal(s.t, "the body is intact", string(request.Body) == data, true)
		}
	},
	"retries-until-attempts-run-out": func(s *subscriber) {
		s.rcv.Script(harness.Status(500))
		s.create("retry: {schedule: [100ms], maxAttempts: 3}")
		s.publish("doomed")
		s.Eventually(holds(s.Env, s.name, 1, v1alpha1.ReasonAttemptsExhausted))
		harness.Equal(s.t, "recorded attempts", len(s.ListDeliveries(s.name)[0].Status.Attempts), 3)
		s.WaitCounts(s.name, v1alpha1.Stats{Failed: 1, ConsecutiveFailures: 1})
		s.rcv.Wait(3)
	},
	"keeps-order-across-retries": func(s *subscriber) {
		s.rcv.Script(harness.Status(200), harness.Status(500), harness.Status(500), harness.Status(200))
		s.create(strictOrder, retryAtOnce)
		ids := countdown(12)
		s.publish(ids...)
		wantArrivals(s.t, s.rcv, append([]string{ids[0], ids[1], ids[1]}, ids[1:]...)...)
	},
	"holds-only-the-retrying-subject": func(s *subscriber) {
		s.rcv.Script(harness.Status(500), harness.Status(200))
		s.create("ordering: PerSubject", retryLater)
		for i, id := range []string{"a1", "a2", "b1", "b2"} {
			s.publisher.Publish(fmt.Sprintf(`{"type":%q,"id":%q,"subject":%q}`, s.name, id, id[:1]))
			s.rcv.Wait(max(i, 1))
		}
		s.WaitCounts(s.name, v1alpha1.Stats{Pending: 2, Succeeded: 2})
		s.Replay(waitObjectOf(s.Env, s.name, "a1"))
		wantArrivals(s.t, s.rcv, "a1", "b1", "b2", "a1", "a2")
	},
	"keeps-to-the-rate": func(s *subscriber) {
		s.create("limits: {ratePerSecond: 5}")
		s.publisher.URL()
		began := time.Now()
		s.publish(countdown(10)...)
		for i, request := range s.rcv.Wait(10) {
			if after, earliest := request.Time.Sub(began), time.Duration(i)*time.Second/5; after < earliest {
				s.t.Errorf("request %d came after %s, want at least %s", i+1, after, earliest)
			}
		}
	},
	"sends-one-probe-on-an-open-circuit": func(s *subscriber) {
		probe, release := harness.Hold(harness.Status(200))
		s.rcv.Script(harness.Status(503), probe)
		s.create("circuitBreaker: {afterFailures: 1}", retryLater)
		s.publish("first")
		s.WaitCondition(s.name, v1alpha1.ConditionDegraded, metav1.ConditionTrue, v1alpha1.ReasonCircuitOpen)
		s.publish(countdown(5)...)
		s.rcv.Wait(2)
		s.Consistently(s.rcv.Got(2))
		release()
		s.WaitCounts(s.name, v1alpha1.Stats{Pending: 1, Succeeded: 5})
	},
	"holds-events-while-disabled": func(s *subscriber) {
		s.rcv.Script(harness.Status(http.StatusGone), harness.Status(200))
		s.create(noRetry)
		s.publish("gone")
		s.WaitDisabled(s.name, v1alpha1.ReasonGone)
		s.publish("held")
		s.Consistently(s.rcv.Got(1))
		s.Resume(s.name, time.Now())
		wantArrivals(s.t, s.rcv, "gone", "held")
	},
	"ignores-events-if-told-to": func(s *subscriber) {
		s.create("suspend: true", "whenDisabled: Ignore")
		s.publish("a", "b")
		s.WaitCounts(s.name, v1alpha1.Stats{Ignored: 2})
		s.Must(s.rcv.Got(0)())
	},
	"keeps-a-filter-error": func(s *subscriber) {
		s.create("filter: event.data.totl > 100")
		s.publisher.Publish(fmt.Sprintf(`{"type":%q,"data":{"total":120}}`, s.name))
		s.Eventually(holds(s.Env, s.name, 1, v1alpha1.ReasonFilterError))
		s.Must(s.rcv.Got(0)())
	},
	"sends-a-repeated-id-once": func(s *subscriber) {
		s.create(strictOrder)
		s.publish("a", "a", "b")
		s.rcv.Wait(2)
		s.publish("a", "b", "c")
		wantArrivals(s.t, s.rcv, "a", "b", "c")
	},
}
