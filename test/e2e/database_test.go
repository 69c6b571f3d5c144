package e2e

import (
	"fmt"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/test/harness"
)

// withDatabase is a namespace whose one dispatcher has a database.
type withDatabase struct {
	*logClient
	url string
}

func startWithDatabase(t *testing.T, options ...harness.Option) withDatabase {
	env := harness.NewIsolated(t)
	url := env.Postgres()
	env.StartController()
	return withDatabase{newLogClient(t, env, env.StartDispatcher(append(options, harness.Database(url))...)), url}
}

func (db withDatabase) restart() {
	db.Stop(db.dispatcher)
	db.dispatcher = db.StartDispatcher(harness.Database(db.url))
}

// has returns a check that a query's one number is want.
func (db withDatabase) has(want int64, query string) func() error {
	conn := db.SQL(db.url)
	return func() error {
		var got int64
		db.Must(conn.QueryRow(db.t.Context(), query).Scan(&got))
		return harness.Expect(got == want, "%s gives %d, want %d", query, got, want)
	}
}

func TestDatabaseStoresAPayloadOnceAndRemembersItsID(t *testing.T) {
	db := startWithDatabase(t)
	rcv := db.Receiver()
	for _, name := range []string{"a", "b", "c"} {
		db.ReadyWebhook(name, rcv.URL, "events: [order]", "history: {succeededLimit: 0}")
	}
	const event, unmatched = `{"id":"1","type":"order","data":{"n":1}}`, `{"id":"2","type":"other"}`
	var publishers sync.WaitGroup
	publisher := db.Publisher()
	publisher.URL()
	for range 16 {
		publishers.Go(func() {
			answer, err := publisher.TryPost(event)
			if err != nil || answer.Status != http.StatusAccepted || len(answer.Receipts[0].Webhooks) != 3 {
				t.Errorf("a concurrent repeat was answered %d %s (%v)", answer.Status, answer.Body, err)
			}
		})
	}
	publishers.Wait()
	publisher.Publish(unmatched)
	rcv.Wait(3)

	db.restart()
	harness.Equal(t, "the Webhooks of a repeat", len(publisher.Publish(event).Webhooks), 3)
	publisher.Publish(unmatched)
	for _, other := range []string{`{"id":"1","type":"order","data":{"n":2}}`, `[{"id":"3","type":"order"},{"id":"2","type":"order"}]`} {
		harness.Equal(t, "the status for "+other, publisher.Post(other).Status, http.StatusConflict)
	}
	db.Consistently(rcv.Got(3))
	db.Must(db.has(2, `SELECT count(*) FROM outhook.events`)())

	publisher.Publish(`{"id":"1","type":"order","source":"/elsewhere"}`)
	rcv.Wait(6)
}

func TestDatabasePushesBackForASlowWebhookAndOverflowsForAStoppedOne(t *testing.T) {
	db := startWithDatabase(t)
	held, release := harness.Hold(harness.Status(200))
	slow, other, audit := db.Receiver(held), db.Receiver(), db.Receiver()
	db.ReadyWebhook("orders", slow.URL, "events: [a]", "limits: {streamBacklog: 3}", "timeout: 5m", strictOrder)
	db.ReadyWebhook("other", other.URL, "events: [a]")
	db.ReadyWebhook("audit", audit.URL, "events: [outhook.delivery.failed]")
	publishNumbered(db.Env, 0, 3)
	db.WaitCounts("orders", v1alpha1.Stats{Pending: 3})

	wantPushBack(t, db.Publisher().Post(`{"type":"a","id":"3"}`), v1alpha1.ReasonBacklogFull, "streamBacklog", "database")
	other.Wait(4) // its retry will not repeat this one
	db.Publisher().Publish(`{"type":"a","id":"2"}`)

	db.PatchWebhook("orders", "spec: {suspend: true}")
	db.WaitDisabled("orders", v1alpha1.ReasonSuspended)
	for range 2 {
		harness.Equal(t, "what overflowed", fmt.Sprint(db.Publisher().Publish(`{"type":"a","id":"3"}`).Overflowed), "[orders]")
	}
	publishNumbered(db.Env, 4, 8)
	db.WaitCounts("orders", v1alpha1.Stats{Pending: 3, Overflowed: 5, Failed: 5})
	db.waitIDs("order=oldest&webhook=orders&phase=Failed", "3 4 5 6 7")

	release()
	db.PatchWebhook("orders", "spec: {suspend: false}")
	wantArrivals(t, slow, strings.Fields("0 1 2 3 4 5 6 7")...)
	db.WaitCounts("orders", v1alpha1.Stats{Succeeded: 8, Failed: 5})
	other.Wait(8)
	audit.Wait(1)
	db.Must(heard(audit, "delivery.failed orders")())
}

func TestDatabaseMaxBytesIsSharedAmongWebhooks(t *testing.T) {
	db := startWithDatabase(t, harness.Flags("--database-max-bytes", "100Ki"))
	hung, working := db.Receiver(harness.Hang()), db.Receiver()
	db.ReadyWebhook("hung", hung.URL, "events: [hung]", "timeout: 5m")
	db.ReadyWebhook("working", working.URL, "events: [working]")
	event := func(eventType string) string {
		return fmt.Sprintf(`{"type":%q,"data":%q}`, eventType, strings.Repeat("x", 20<<10))
	}
	db.Publisher().Publish(event("hung"))
	db.Publisher().Publish(event("hung"))
	db.WaitCounts("hung", v1alpha1.Stats{Pending: 2})
	wantPushBack(t, db.Publisher().Post(event("hung")), v1alpha1.ReasonBacklogFull, "--database-max-bytes")
	db.Publisher().Publish(event("working"))
	working.Wait(1)
	db.Kill(db.dispatcher) // it would wait for the hung attempts
}

func TestDatabaseRetriesAreSentWhenAnOutageEndsOrAWebhookIsResumed(t *testing.T) {
	db := startWithDatabase(t)
	for name, end := range map[string]func(*subscriber){
		"recovered": func(s *subscriber) { s.publish("next") },
		"resumed":   func(s *subscriber) { s.Resume(s.name, time.Now()) },
	} {
		s := newSubscriber(t, db.Env, name, recordAll)
		s.rcv.Script(harness.Status(404)) // which opens no circuit
		s.create()
		ids := countdown(30)
		s.publish(ids...)
		s.rcv.Wait(60) // by default the third attempts are five minutes away
		db.Eventually(db.has(30, `SELECT count(*) FROM outhook.waiting WHERE due > outhook.now_micros() + 60e6 AND webhook = '`+name+`'`))
		s.rcv.Script()
		end(s)
		db.Eventually(db.has(0, `SELECT count(*) FROM outhook.waiting`))
		harness.Equal(t, "failures in the log", db.ids("webhook="+name+"&phase=Failed"), "")
	}
}

func TestDatabaseEndsTheRetriesOfAWebhookThatIsDeletedOrIgnores(t *testing.T) {
	db := startWithDatabase(t)
	audit := db.Receiver()
	db.ReadyWebhook("audit", audit.URL, "events: [outhook.delivery.failed]")
	for _, name := range []string{"deleted", "deaf", "doomed"} {
		s := newSubscriber(t, db.Env, name, recordAll)
		s.rcv.Script(harness.Status(500))
		s.create(map[bool]string{true: noRetry, false: retryLater}[name == "doomed"], "whenDisabled: Ignore")
		s.publish(name)
	}
	db.waitIDs("order=oldest&phase=Retrying", "deleted deaf")
	db.PatchWebhook("deaf", "spec: {suspend: true}")
	db.waitReason("deaf", v1alpha1.ReasonWebhookDisabled)
	db.waitIDs("order=oldest&phase=Ignored", "deaf")

	db.Stop(db.dispatcher) // as in a cluster that is rebuilt
	db.Delete(db.GetWebhook("deleted"))
	db.ReadyWebhook("deleted", unusedURL, "events: [deleted]")
	db.dispatcher = db.StartDispatcher(harness.Database(db.url))
	db.waitReason("deleted", v1alpha1.ReasonWebhookDeleted)
	story := heard(audit, "delivery.failed doomed", "delivery.failed deleted")
	db.Eventually(story)
	db.Consistently(story)
}

func TestDatabaseKeepsEachSubjectsOrderOverReplicasAndRetries(t *testing.T) {
	const events, subjects = 600, 40
	db := startWithDatabase(t)
	second := db.StartDispatcher(harness.Database(db.url))
	db.WaitBuckets(2)
	var mu sync.Mutex
	tries, taken := map[int]int{}, map[int][]int{}
	rcv := db.Receiver(func(w http.ResponseWriter, r *http.Request) {
		mu.Lock()
		defer mu.Unlock()
		n := numberOf(r.Header)
		// The first event is stuck. Every 7th fails once, to be retried from memory, and every 49th twice, from the database.
		if tries[n]++; n == 0 || n%7 == 0 && tries[n] == 1 || n%49 == 0 && tries[n] == 2 {
			w.WriteHeader(http.StatusUnprocessableEntity)
			return
		}
		taken[n%subjects] = append(taken[n%subjects], n)
	})
	db.ReadyWebhook("orders", rcv.URL, "ordering: PerSubject", "limits: {maxConcurrent: 3}", "retry: {schedule: [20ms, 1500ms, 1h]}")
	publishers := []*harness.Publisher{db.Publisher().To(db.dispatcher), db.Publisher().To(second)}
	for from := 0; from < events; from += 20 {
		var batch []string
		for n := from; n < from+20; n++ {
			batch = append(batch, eventAbout(fmt.Sprint(n), fmt.Sprint(n%subjects)))
		}
		db.Must(wantAccepted(publishers[from/20%2].Post("[" + strings.Join(batch, ",") + "]")))
	}
	const stuck = events / subjects
	db.WaitCounts("orders", v1alpha1.Stats{Pending: stuck, Succeeded: events - stuck})
	db.Eventually(db.has(1, `SELECT count(*) FROM outhook.waiting WHERE due > outhook.now_micros() + 60e6`))

	// An object takes its place among the rows of its subject, and waits for no other's.
	db.Delivery("behind", "orders", "event: "+eventAbout(fmt.Sprint(events), "0"))
	db.Deliver("free", "orders", "event: "+eventAbout(fmt.Sprint(events+1), "1"))
	harness.Equal(t, "attempts at the object that is behind a retry", db.GetDelivery("behind").Status.AttemptCount, 0)
	db.call("POST /"+db.search("order=oldest&id=0")[0].Name+"/cancel", http.StatusAccepted)
	db.WaitPhase("behind", v1alpha1.PhaseSucceeded)

	mu.Lock()
	defer mu.Unlock()
	for subject := range subjects {
		var want []int
		for n := subject; n < events+2; n += subjects {
			if n > 0 {
				want = append(want, n)
			}
		}
		harness.Equal(t, fmt.Sprint("what subject ", subject, " got"), fmt.Sprint(taken[subject]), fmt.Sprint(want))
	}
}

func TestDatabaseGetsPastARunOfEventsThatOpenedTheCircuit(t *testing.T) {
	const rejected = 100
	db := startWithDatabase(t)
	rcv := db.Receiver(func(w http.ResponseWriter, r *http.Request) {
		if numberOf(r.Header) < rejected {
			w.WriteHeader(http.StatusInternalServerError)
		}
	})
	db.ReadyWebhook("orders", rcv.URL, retryLater, "limits: {maxConcurrent: 1}", "circuitBreaker: {afterFailures: 2}")
	publishNumbered(db.Env, 0, rejected)
	db.Eventually(circuitIs(db.Env, true))
	publishNumbered(db.Env, rejected, rejected+1)
	db.waitIDs("order=oldest&phase=Succeeded", fmt.Sprint(rejected))
}

func TestDatabaseRowsBehindRetryingObjectsHoldUpNoOtherSubject(t *testing.T) {
	db := startWithDatabase(t)
	rcv := db.Receiver(harness.Status(422))
	db.ReadyWebhook("orders", rcv.URL, "ordering: PerSubject", retryLater, "limits: {maxConcurrent: 1}")
	var events []string
	for _, subject := range []string{"a", "b", "c", "d"} {
		db.Delivery(subject, "orders", "event: "+eventAbout(subject, subject))
		db.WaitPhase(subject, v1alpha1.PhaseRetrying)
		events = append(events, eventAbout(subject+"1", subject), eventAbout(subject+"2", subject), eventAbout(subject+"3", subject))
	}
	rcv.Script()
	db.Must(wantAccepted(db.Publisher().Post("[" + strings.Join(append(events, eventAbout("free", "e")), ",") + "]")))
	wantArrivals(t, rcv, "a", "b", "c", "d", "free")
}

func TestDatabaseLogsObjectsOnceTheyHaveFinished(t *testing.T) {
	env := harness.NewIsolated(t)
	_, dispatcher := env.StartOperator()
	db := withDatabase{newLogClient(t, env, dispatcher), env.Postgres()}
	rcv := db.Receiver()
	db.ReadyWebhook("orders", rcv.URL)
	db.Deliver("before", "orders", `event: {type: a, id: before, data: {total: 1}}`)
	db.restart()
	db.waitIDs("order=oldest", "before")
	db.Event("published", `event: {type: a, id: published}`)
	db.waitIDs("order=oldest", "before published")

	db.Replay("before")
	rcv.Wait(3)
	db.waitIDs("order=oldest", "published before")
	db.restart()
	db.Consistently(db.has(2, `SELECT count(*) FROM outhook.history`))
	entry := db.search("order=oldest&id=before")[0]
	harness.Equal(t, "the entry", fmt.Sprint(entry.Status.AttemptCount, " ", string(entry.Spec.Event.Data.Raw)), `2 {"total":1}`)
}

func TestDatabaseRetentionDropsOnlyWhatNothingNeeds(t *testing.T) {
	db := startWithDatabase(t, harness.Flags("--database-retention", "4s"))
	failing := db.Receiver(harness.Status(500))
	db.ReadyWebhook("done", db.Receiver().URL, "events: [done]")
	db.ReadyWebhook("dead", failing.URL, "events: [dead]", noRetry)
	db.ReadyWebhook("kept", failing.URL, "events: [kept]", noRetry, "history: {failedLimit: -1}", "body: {format: Raw}")
	db.ReadyWebhook("held", unusedURL, "events: [held]", "suspend: true")
	for _, name := range []string{"done", "dead", "kept", "held", "unmatched"} {
		db.Publisher().Publish(fmt.Sprintf(`{"type":%[1]q,"id":%[1]q,"data":%[1]q}`, name))
	}
	db.Eventually(holds(db.Env, "held", 1, v1alpha1.ReasonTooOld)) // first, as the copy soon goes with its row
	db.WaitCounts("held", v1alpha1.Stats{Failed: 1})
	db.waitIDs("order=oldest", "kept")
	db.Eventually(db.has(1, `SELECT count(*) FROM outhook.all_events`))
	db.Must(db.has(0, `SELECT count(*) FROM outhook.events`)())
	db.Eventually(holds(db.Env, "dead", 0, ""))
	harness.Equal(t, "the status for an id that outlives its event", db.Publisher().Post(`{"type":"done","id":"done"}`).Status, http.StatusConflict)

	// The Webhook is away for longer than the retention, as in a cluster that is being rebuilt.
	db.Delete(db.GetWebhook("kept"))
	db.Eventually(db.has(1, `SELECT count(*) FROM outhook.history h, outhook.keepers k WHERE h.filed > extract(epoch FROM k.missing_since) * 1e6`))
	db.ReadyWebhook("kept", failing.URL, "events: [kept]", "body: {format: Raw}", "history: {failedLimit: -1}")
	failing.Script()
	db.call("POST /"+db.search("order=oldest&id=kept")[0].Name+"/replay", http.StatusAccepted)
	harness.Equal(t, "the payload that was kept", string(failing.Wait(3)[2].Body), `"kept"`)
	db.Eventually(db.has(0, `SELECT count(*) FROM outhook.all_events`))
}
