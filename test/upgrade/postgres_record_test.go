package upgrade

import (
	"crypto/sha256"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/hack/localcluster"
	"outhook.dev/outhook/test/harness"
)

// migration is a file that a release has applied.
type migration struct{ File, SHA256 string }

// forEver keeps a recording's rows from being too old, in whichever year it is loaded.
var forEver = harness.Flags("--database-retention", "36500d")

// recordDatabase brings this build's database into every state that lasts, and writes it down with
// the objects that belong to it.
func recordDatabase(t *testing.T, dir string) {
	s := newSite(t)
	postgres := s.OwnPostgres()
	var tried sync.Map
	s.rcv.Script(func(w http.ResponseWriter, r *http.Request) {
		id := r.Header.Get("webhook-id")
		if _, again := tried.LoadOrStore(id, true); again {
			harness.Hang()(w, r)
		}
		if code := map[string]int{"retrying": 500, "failed": 422, "replayed": 422, "requested": 422, "bulk": 422}[id]; code != 0 {
			harness.Body(code, "no\x00\xff")(w, r)
		}
	})
	// The default retention, so that the partitions are those that users have.
	database := harness.Database(postgres.URL)
	controller, dispatcher := s.StartController(), s.StartDispatcher(s.proxied, database)
	webhook := func(name string, spec ...string) {
		s.ReadyWebhook(name, storedURL, append(spec, "events: ["+name+", shared]", "timeout: 5m", "body: {format: Raw}",
			"retry: {schedule: [1ms], giveUpOn: [4xx]}", "history: {succeededTTL: 36500d, failedLimit: -1}")...)
	}
	webhook("orders")
	webhook("held", "suspend: true", "ordering: Strict", "limits: {streamBacklog: 4}")
	webhook("ignoring", "suspend: true", "whenDisabled: Ignore")

	data := `"data":` + exactData
	for _, id := range []string{"succeeded", "retrying", "failed", "replayed", "requested"} {
		s.publish("orders", id, data)
	}
	s.publish("orders", "bulk", data+`,"subject":"bulk"`)
	s.publish("nobody", "unmatched", data)
	s.publish("shared", "shared", data)
	s.publish("held", "cancelled", data)
	s.publish("held", "text", data)
	s.publish("held", "bytes", `"rawDataBase64":"/wA=","subject":"s","attributes":{"region":"eu"}`)
	s.publish("held", "overflowed", data)
	s.waitLog(dispatcher, "replayed", "orders:Failed/"+v1alpha1.ReasonGaveUp)
	s.request(dispatcher, "replayed", "replay")
	for id, want := range recordedLog {
		s.waitLog(dispatcher, id, want)
	}
	s.Eventually(func() error {
		held, orders := s.GetWebhook("held").Status.Stats, s.GetWebhook("orders").Status.Stats
		return harness.Expect(held.Pending == 4 && held.Overflowed == 1 && orders.Pending == 2 && orders.Succeeded == 2 && len(s.ListDeliveries("held")) > 0,
			"the stats are %+v and %+v, or there is no copy", held, orders)
	})

	// Until the killed dispatcher's Leases run out, the next one can take requests but not carry them out.
	s.Kill(dispatcher)
	dispatcher = s.StartDispatcher(s.proxied, database)
	s.request(dispatcher, "requested", "replay")
	s.request(dispatcher, "cancelled", "cancel")
	s.callHistory(dispatcher, "patch", "POST /replay?webhook=orders&subject=bulk&phase=Failed")
	s.Kill(dispatcher)
	s.Kill(controller)
	var requests int
	s.Must(s.SQL(postgres.URL).QueryRow(t.Context(), "SELECT count(*) FROM outhook.requests").Scan(&requests))
	s.Must(harness.Expect(requests == 3, "%d requests are pending, want 3", requests))

	dump, err := postgres.Dump(t.Context(), "outhook")
	s.Must(err)
	s.Must(os.WriteFile(dir+databaseFile, []byte(dump), 0o644))
	writeLines(t, dir+databaseObjectsFile, s.objects(t))
	writeLines(t, dir+migrationsFile, migrations(t))
}

// migrations returns those of this build, oldest first.
func migrations(t *testing.T) (all []migration) {
	paths, err := filepath.Glob(filepath.Join(localcluster.Root(), "dispatcher", "database", "migrations", "*.sql"))
	if err != nil || len(paths) == 0 {
		t.Fatal("found no migration:", err)
	}
	for _, path := range paths {
		content, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		all = append(all, migration{filepath.Base(path), fmt.Sprintf("%x", sha256.Sum256(content))})
	}
	return all
}
