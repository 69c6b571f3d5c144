package cli

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/history"
)

const defaultChunkSize = 500

// query selects deliveries, from objects and logs alike. Its Limit only spares reading all of the
// database: a listing has at least one more than that if there are more, and may have them all.
type query struct {
	history.Query
	// after, if set, leaves out what comes up to there in the query's order.
	after     bookmark
	chunkSize int64
	// full asks for payloads and attempts, which a table does not need.
	full bool
}

// newQuery returns a query that takes every phase unless q says otherwise.
func newQuery(q history.Query) query {
	q.Order = cmp.Or(q.Order, history.Oldest)
	return query{Query: q, chunkSize: defaultChunkSize}
}

func (q query) inFull() query {
	q.full = true
	return q
}

// deadLetters narrows a query to the Failed deliveries that only a replay sends.
func (q query) deadLetters() query {
	q.Phases, q.Replayable = []v1alpha1.Phase{v1alpha1.PhaseFailed}, true
	return q
}

func (a *app) addQueryFlags(cmd *cobra.Command, q *query) {
	flags := cmd.Flags()
	flags.StringVar(&q.Webhook, "webhook", "", "Only deliveries to this Webhook.")
	flags.Var((*phasesFlag)(&q.Phases), "phase", "Only these phases, separated by commas: "+strings.Join(phaseNames, ", ")+".")
	flags.Var((*typesFlag)(&q.TypePatterns), "type", "Only events of this type, where * matches any run of characters, as in a Webhook's events. Repeatable.")
	flags.StringVar(&q.ID, "event-id", "", "Only the event with this id, or with this webhook-id header.")
	flags.StringVar(&q.Tenant, "tenant", "", "Only events of this tenant.")
	flags.StringVar(&q.Subject, "subject", "", "Only events about this subject.")
	flags.Var(timeFlag{&q.Since}, "since", "Only events accepted since then: a duration such as 1d, or an RFC 3339 time.")
	flags.Var(timeFlag{&q.Until}, "until", "Only events accepted before then.")
	flags.Int64Var(&q.chunkSize, "chunk-size", defaultChunkSize, "How many deliveries to fetch at a time; 0 fetches all at once.")
	a.addAllNamespacesFlag(cmd)
	completeFlag(cmd, "webhook", a.completeWebhooks)
	completeFlag(cmd, "phase", cobra.FixedCompletions(phaseNames, cobra.ShellCompDirectiveNoFileComp))
}

func (q *query) matches(d *v1alpha1.WebhookDelivery) bool {
	switch {
	case q.after.name == "":
		return q.Matches(d)
	case q.Order == history.Newest:
		return q.Matches(d) && q.after.compare(bookmarkOf(d)) > 0
	default:
		return q.Matches(d) && q.after.compare(bookmarkOf(d)) < 0
	}
}

// exactType returns the one type that the query selects, which a server can look up, or "".
func (q *query) exactType() string {
	if len(q.TypePatterns) != 1 || strings.Contains(q.TypePatterns[0], "*") {
		return ""
	}
	return q.TypePatterns[0]
}

// forDatabase returns the request for the query's first page from the database.
func (q *query) forDatabase() history.Query {
	asked := q.Query
	asked.Type, asked.Limit = q.exactType(), int(min(cmp.Or(max(q.chunkSize, 0), history.MaxLimit), history.MaxLimit))
	if q.Limit > 0 {
		asked.Limit = min(asked.Limit, q.Limit+1)
	}
	switch at := q.after.Accepted; {
	case at.IsZero():
	case q.Order == history.Oldest:
		asked.Continue = history.OldestFrom(at)
	case q.Order == history.Newest && (q.Until.IsZero() || at.Before(q.Until)):
		asked.Until = at.Add(time.Nanosecond)
	}
	return asked
}

// reachesStream reports whether the query takes a phase that the stream's history holds.
func (q *query) reachesStream() bool { return q.Takes(v1alpha1.PhaseSucceeded, v1alpha1.PhaseIgnored) }

// forStream returns the part of the query that a dispatcher of any release answers from the stream's history.
func (q *query) forStream() history.Query {
	asked := history.Query{Name: q.Name, Webhook: q.Webhook, Type: q.exactType(), Since: q.Since, Limit: int(min(q.chunkSize, defaultChunkSize))}
	if !history.IsDigest(q.ID) {
		asked.ID = q.ID
	}
	if len(q.Phases) == 1 {
		asked.Phases = q.Phases
	}
	return asked
}

// typesFlag is a list of patterns, as in a Webhook's events. It is not split at commas, which a type may hold.
type typesFlag []string

func (t *typesFlag) Type() string   { return "pattern" }
func (t *typesFlag) String() string { return strings.Join(*t, ",") }

func (t *typesFlag) Set(value string) error {
	if value != "" {
		*t = append(*t, value)
	}
	return nil
}

var phaseNames = namesOf(history.Phases)

func namesOf(phases []v1alpha1.Phase) []string {
	names := make([]string, len(phases))
	for i, phase := range phases {
		names[i] = string(phase)
	}
	return names
}

// phasesFlag is a list of phases, which may be written in any case.
type phasesFlag []v1alpha1.Phase

func (p *phasesFlag) Type() string   { return "phases" }
func (p *phasesFlag) String() string { return strings.Join(namesOf(*p), ",") }

func (p *phasesFlag) Set(value string) error {
	for word := range strings.SplitSeq(value, ",") {
		i := slices.IndexFunc(phaseNames, func(name string) bool { return strings.EqualFold(name, strings.TrimSpace(word)) })
		if i < 0 {
			return errors.New("choose from " + strings.Join(phaseNames, ", "))
		}
		*p = append(*p, history.Phases[i])
	}
	return nil
}
