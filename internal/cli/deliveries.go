package cli

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/spf13/cobra"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/cli/screen"
	"outhook.dev/outhook/internal/delivery"
	"outhook.dev/outhook/internal/explain"
	"outhook.dev/outhook/internal/history"
)

// defaultLimit is how many deliveries are listed without --limit when there is a database, which may hold millions.
const defaultLimit = 500

// listing is how the deliveries command shows what its query finds.
type listing struct {
	limit uint
	order string
	// limitGiven is whether the user passed --limit.
	limitGiven, watch bool
}

func (a *app) newDeliveriesCommand() *cobra.Command {
	q := newQuery(history.Query{})
	var l listing
	cmd := &cobra.Command{
		Use:   "deliveries",
		Short: "List deliveries, with the reason for each one's phase",
		Long:  "List deliveries, oldest first. With --event-id, also say why other Webhooks did not get that event, or how far back their records go.",
		Example: `  # A customer missed an event
  $0 deliveries --event-id evt_123

  # The dead letters of the last day
  $0 deliveries --webhook billing --phase Failed --since 1d`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if q.Order = cmp.Or(history.Order(l.order), history.Newest); q.Order != history.Newest && q.Order != history.Oldest {
				return errors.New("--order must be newest or oldest")
			}
			l.limitGiven = cmd.Flags().Changed("limit")
			q.Namespace, q.full = a.namespace, a.output.Structured() || q.ID != ""
			return a.listDeliveries(cmd.Context(), q, l)
		},
	}
	a.addQueryFlags(cmd, &q)
	a.addOutputFlag(cmd, "wide", "name")
	flags := cmd.Flags()
	flags.UintVar(&l.limit, "limit", 0, "Show only this many: the newest, unless --order is oldest. 0 shows all. Defaults to all, or to 500 with a database and no --event-id.")
	flags.StringVar(&l.order, "order", "", "Which end to start from and print first: newest or oldest.")
	flags.Var(&q.after, "continue", "Show the page after the one that printed this token.")
	flags.BoolVarP(&l.watch, "watch", "w", false, "After listing, print each change.")
	completeFlag(cmd, "order", cobra.FixedCompletions([]string{string(history.Newest), string(history.Oldest)}, cobra.ShellCompDirectiveNoFileComp))
	return a.withHistory(historyRequired, a.online(cmd))
}

func (a *app) listDeliveries(ctx context.Context, q query, l listing) error {
	byDefault := !l.limitGiven && q.ID == ""
	if q.Limit = int(min(l.limit, math.MaxInt32)); byDefault {
		q.Limit = defaultLimit
	}
	found, cursor, err := a.deliveries.List(ctx, q)
	if err != nil {
		return err
	}
	if byDefault && !a.dispatcher.hasDatabase() {
		q.Limit = 0
	}
	unsearched := a.hintAtHistory(ctx, q)
	if len(found) == 0 {
		if err := a.checkWebhookFilter(ctx, q.Webhook); err != nil {
			a.warnf("%v", err)
		}
	}
	shown, next := q.firstPage(found)
	if l.order == string(history.Newest) {
		shown = slices.Clone(shown)
		slices.Reverse(shown)
	}
	show := a.deliveryPrinter(q.ID != "")
	if a.output.Structured() && !l.watch {
		err = a.printDeliveryList(shown, next)
	} else {
		err = show(shown...)
	}
	if err != nil {
		return err
	}
	forPeople := !a.output.Structured() && a.output.String() != "name"
	if forPeople && slices.ContainsFunc(shown, delivery.Overflowed) {
		a.err.Linef("%s.", explain.NoReplayNeeded)
	}
	if next != "" && (byDefault || !a.output.Structured() && !l.watch) {
		a.err.Linef("These are the %s %d. For the next page, add: --continue %s", q.Order, len(shown), next)
	}
	switch {
	case l.watch:
		if a.dispatcher.hasDatabase() {
			a.err.Linef("Watching objects only: of the database's deliveries, only those that get a copy are shown from now on.")
		} else if a.dispatcher != nil && q.reachesStream() {
			a.err.Linef("Watching objects only: what enters the stream's history from now on is not shown.")
		}
		return a.deliveries.Watch(ctx, q, cursor, func(d *v1alpha1.WebhookDelivery) error { return show(d) })
	case a.output.Structured():
	case len(found) == 0 && unsearched:
		a.err.Linef("No WebhookDelivery objects found in %s.", a.where())
	case len(found) == 0:
		a.err.Linef("No deliveries found in %s.", a.where())
	}
	if q.ID != "" && (forPeople || len(found) == 0) {
		a.explainEvent(ctx, q, found, unsearched)
	}
	return nil
}

// deliveryPrinter returns what prints deliveries in the chosen format, in one batch or many.
func (a *app) deliveryPrinter(messages bool) func(...*v1alpha1.WebhookDelivery) error {
	wide := a.output.String() == "wide"
	headers := []string{"NAME", "WEBHOOK", "TYPE", "PHASE", "REASON", "ATTEMPTS", "CODE", "AGE"}
	if wide {
		headers = append(headers, "EVENT ID", "TENANT", "SUBJECT", "NEXT ATTEMPT")
	}
	if wide || messages {
		headers = append(headers, "MESSAGE")
	}
	table := a.table(headers...)
	return func(deliveries ...*v1alpha1.WebhookDelivery) error {
		rows := 0
		for _, d := range deliveries {
			switch {
			case a.output.Structured():
				if err := a.out.Object(&a.output, d); err != nil {
					return err
				}
			case a.output.String() == "name":
				a.out.Linef("webhookdelivery.outhook.dev/%s", d.Name)
			default:
				table.Row(a.row(d.Namespace, deliveryCells(d, wide, wide || messages)...)...)
				rows++
			}
		}
		if rows > 0 {
			table.Flush()
		}
		return a.out.Err()
	}
}

func deliveryCells(d *v1alpha1.WebhookDelivery, wide, message bool) []screen.Text {
	e, s, code := history.EventOf(d), &d.Status, plain("")
	if s.LastStatusCode != 0 {
		code = count(int64(s.LastStatusCode))
	}
	cells := []screen.Text{
		plain(d.Name), plain(d.Spec.Webhook), plain(e.Type), phaseText(s.Phase), plain(cmp.Or(s.Reason, v1alpha1.ReasonQueued)),
		count(int64(s.AttemptCount)), code, plain(age(delivery.PositionOf(d).Accepted)),
	}
	if wide {
		cells = append(cells, plain(e.ID), plain(e.Tenant), plain(e.Subject), plain(string(s.NextAttemptTime)))
	}
	if message {
		cells = append(cells, plain(s.Message))
	}
	return cells
}
