package chaos

import (
	"cmp"
	"fmt"
	"strings"

	"outhook.dev/outhook/api/v1alpha1"
)

const (
	concurrency = 8
	subjects    = 5
	// batch is the most events in one request.
	batch = 10
	// smallBacklog is the backlog of the lines that are to outgrow theirs.
	smallBacklog = 5
	// feedHolds is what a feed can have sent and not yet removed from the stream: its window, one
	// pull, and a publisher's repeat that a restarted NATS no longer knows.
	feedHolds = 2*concurrency + 32 + 128 + batch
	// unrecordedRows is how many of a Webhook's deliveries from the database a sender can have in
	// memory, or sent and not yet recorded.
	unrecordedRows = 1000
)

// line is a Webhook, and the events of its name. They are numbered from 0 and published in order.
type line struct {
	name string
	// percent is its part of all events.
	percent              int
	streamed, inDatabase bool
	record               v1alpha1.RecordPolicy
	ordering             v1alpha1.Ordering
	// givesUp has a second failure end a delivery, and the receiver refuse some events for good.
	givesUp bool
	// ignores has the Webhook ignore events while it is suspended.
	ignores bool
	// goesDown has the receiver answer 503 for much of the run, far longer than the backlog lasts.
	goesDown bool
	// picky has the receiver reject some events for good, whose retries outlast the run.
	picky bool
}

var streamLines = []line{
	{name: "plain", percent: 6},
	{name: "strict", percent: 2, ordering: v1alpha1.OrderingStrict},
	{name: "by-subject", percent: 3, ordering: v1alpha1.OrderingPerSubject},
	{name: "doomed", percent: 2, givesUp: true},
	{name: "ignoring", percent: 2, ignores: true},
	{name: "down", percent: 2, goesDown: true},
	{name: "down-strict", percent: 2, goesDown: true, ordering: v1alpha1.OrderingStrict},
	{name: "picky", percent: 3, picky: true},
	{name: "stream-down", percent: 2, streamed: true, record: v1alpha1.RecordFailures, goesDown: true},
	{name: "stream-picky", percent: 3, streamed: true, record: v1alpha1.RecordFailures, picky: true},
	{name: "stream-plain", percent: 43, streamed: true, record: v1alpha1.RecordFailures},
	{name: "stream-strict", percent: 5, streamed: true, record: v1alpha1.RecordFailures, ordering: v1alpha1.OrderingStrict},
	{name: "stream-by-subject", percent: 10, streamed: true, record: v1alpha1.RecordFailures, ordering: v1alpha1.OrderingPerSubject},
	{name: "stream-doomed", percent: 5, streamed: true, record: v1alpha1.RecordFailures, givesUp: true},
	{name: "stream-ignoring", percent: 8, streamed: true, record: v1alpha1.RecordFailures, ignores: true},
	{name: "stream-recorded", percent: 2, streamed: true, ordering: v1alpha1.OrderingStrict},
}

var databaseLines = []line{
	{name: "plain", percent: 48, inDatabase: true},
	{name: "strict", percent: 7, inDatabase: true, ordering: v1alpha1.OrderingStrict},
	{name: "by-subject", percent: 13, inDatabase: true, ordering: v1alpha1.OrderingPerSubject},
	{name: "doomed", percent: 7, inDatabase: true, givesUp: true},
	{name: "ignoring", percent: 8, inDatabase: true, ignores: true},
	{name: "down", percent: 4, inDatabase: true, goesDown: true},
	{name: "down-strict", percent: 2, inDatabase: true, goesDown: true, ordering: v1alpha1.OrderingStrict},
	{name: "picky", percent: 6, inDatabase: true, picky: true},
	{name: "unrecorded", percent: 5, inDatabase: true, record: v1alpha1.RecordFailures},
}

func (l line) spec() []string {
	attempts, record, kept := 1000, v1alpha1.RecordAll, 100
	if l.givesUp {
		attempts = 2
	}
	if l.record != "" {
		record = l.record
	}
	schedule, limits, failedLimit := "50ms", fmt.Sprint("maxConcurrent: ", concurrency), -1
	switch {
	case l.picky:
		schedule = strings.Repeat("50ms, ", 6) + "1d" // enough for a good event to get past the receiver's other faults
		limits += fmt.Sprint(", backlog: ", smallBacklog)
		if l.inDatabase {
			limits += fmt.Sprint(", streamBacklog: ", smallBacklog)
		}
	case l.goesDown:
		failedLimit = 1
		limits += fmt.Sprintf(", backlog: %d, streamBacklog: %[1]d", smallBacklog)
	}
	spec := []string{
		"events: [" + l.name + "]", "timeout: 2s", "signing: {secretRef: {name: " + l.name + "}}",
		"limits: {" + limits + "}", "disable: {afterFailedDeliveries: 0}",
		fmt.Sprintf("retry: {schedule: [%s], maxAttempts: %d}", schedule, attempts),
	}
	if l.ordering != "" {
		spec = append(spec, "ordering: "+string(l.ordering))
	}
	if l.ignores {
		spec, kept = append(spec, "whenDisabled: Ignore"), 1_000_000
	}
	// No retention rule may remove what the ledger is checked against.
	return append(spec, fmt.Sprintf("history: {record: %s, succeededLimit: %d, failedLimit: %d}", record, kept, failedLimit))
}

// rejects reports whether the receiver never takes an event.
func (l line) rejects(number int) bool { return (l.givesUp || l.picky) && number%10 == 0 }

// excuses reports whether the status of an event that was not received keeps the promise. Every
// endpoint works in the end, so to have failed without an attempt is no excuse.
func (l line) excuses(number int, status v1alpha1.WebhookDeliveryStatus) bool {
	switch status.Phase {
	case v1alpha1.PhaseIgnored:
		return l.ignores && status.Reason != ""
	case v1alpha1.PhaseFailed:
		return l.givesUp && status.AttemptCount > 0 && status.Reason != ""
	default:
		return l.picky && l.rejects(number) && status.AttemptCount > 0
	}
}

func (l line) id(number int) string { return fmt.Sprintf("%s_%d", l.name, number) }

func (l line) event(number int) string {
	return fmt.Sprintf(`{"type":%q,"id":%q,"subject":"s%d","data":%d}`, l.name, l.id(number), number%subjects, number)
}

// stride is how far back the event is that an event must follow, or 0 if order is not promised.
func (l line) stride() int {
	return map[v1alpha1.Ordering]int{v1alpha1.OrderingStrict: 1, v1alpha1.OrderingPerSubject: subjects}[l.ordering]
}

// inFlight is how many of its events a sender can have sent and not yet recorded.
func (l line) inFlight() int {
	switch {
	case l.inDatabase:
		return unrecordedRows
	case l.record == v1alpha1.RecordFailures:
		return feedHolds
	default:
		return l.atOnce()
	}
}

// atOnce is how many of its requests can be open at one time.
func (l line) atOnce() int { return cmp.Or(l.stride(), concurrency) }
