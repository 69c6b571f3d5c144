package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"k8s.io/apimachinery/pkg/util/validation"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/cli/screen"
	"outhook.dev/outhook/internal/delivery"
	"outhook.dev/outhook/internal/event"
	"outhook.dev/outhook/internal/explain"
	"outhook.dev/outhook/internal/history"
	"outhook.dev/outhook/internal/text"
)

func (a *app) newInspectCommand() *cobra.Command {
	var webhook string
	cmd := &cobra.Command{
		Use:   "inspect DELIVERY|EVENT_ID",
		Short: "Show a delivery's request, attempts and responses",
		Long: `Show the delivery of this name or, if there is none, each delivery of the event with this id or webhook-id header.
With -o, the output is one object for a name, and a List for an event id.`,
		Example:           "  $0 inspect billing-d64lkeqdblwrkp23bcuq\n  $0 inspect evt_123 --webhook billing",
		Args:              oneArg("the name of a WebhookDelivery or an event's id"),
		ValidArgsFunction: firstOnly(a.completeDeliveries),
		RunE: func(cmd *cobra.Command, args []string) error {
			return a.inspect(cmd.Context(), args[0], webhook)
		},
	}
	cmd.Flags().StringVar(&webhook, "webhook", "", "With an event id, show only the delivery to this Webhook.")
	completeFlag(cmd, "webhook", a.completeWebhooks)
	a.addOutputFlag(cmd)
	return a.withHistory(historyRequired, a.online(cmd))
}

func (a *app) inspect(ctx context.Context, nameOrID, webhook string) error {
	if nameOrID == "" {
		return errors.New("the argument is empty; give the name of a WebhookDelivery or an event's id")
	}
	if name, ok := asDeliveryName(nameOrID); ok {
		switch d, err := a.deliveries.Get(ctx, a.namespace, name); {
		case errors.Is(err, errNoDelivery):
		case err != nil:
			return err
		case webhook != "" && d.Spec.Webhook != webhook:
			return fmt.Errorf("WebhookDelivery %q is for Webhook %q, not %q; leave out --webhook", name, d.Spec.Webhook, webhook)
		case a.output.Structured():
			return a.out.Object(&a.output, d)
		default:
			a.printDelivery(d)
			return nil
		}
	}
	return a.inspectEvent(ctx, newQuery(history.Query{Namespace: a.namespace, ID: nameOrID, Webhook: webhook}).inFull())
}

// asDeliveryName returns the name that an argument gives, if it can be one. An event id may hold a
// slash too, so only the kind is taken off, as in webhookdelivery.outhook.dev/NAME.
func asDeliveryName(argument string) (string, bool) {
	if kind, name, ok := strings.Cut(argument, "/"); ok {
		kind, _, _ = strings.Cut(strings.ToLower(kind), ".")
		if kind == "webhookdelivery" || kind == "webhookdeliveries" || kind == "whd" {
			argument = name
		}
	}
	return argument, len(validation.IsDNS1123Subdomain(argument)) == 0
}

func (a *app) inspectEvent(ctx context.Context, q query) error {
	found, _, err := a.deliveries.List(ctx, q)
	if err != nil {
		return fmt.Errorf("%w %q in namespace %q, and looking for an event with that id failed: %w", errNoDelivery, q.ID, q.Namespace, err)
	}
	if len(found) == 0 {
		if err := a.checkWebhookFilter(ctx, q.Webhook); err != nil {
			return err
		}
		a.explainEvent(ctx, q, found, a.hintAtHistory(ctx, q))
		return fmt.Errorf("%w %q in namespace %q, and none found of an event with that id", errNoDelivery, q.ID, q.Namespace)
	}
	if a.output.Structured() {
		return a.printDeliveryList(found, "")
	}
	for i, d := range found {
		if i > 0 {
			a.out.Linef("\n%s\n", screen.Dim.Of("---"))
		}
		a.printDelivery(d)
	}
	a.explainEvent(ctx, q, found, a.hintAtHistory(ctx, q))
	return nil
}

func (a *app) printDelivery(d *v1alpha1.WebhookDelivery) {
	a.printSummary(d)
	a.printRecordedRequest(d)
	a.printTimeline(d)
	if lines := explain.NextStep(d, a.commands()); len(lines) > 0 {
		a.out.Block("", "\n"+strings.Join(lines, "\n"))
	}
}

func (a *app) printSummary(d *v1alpha1.WebhookDelivery) {
	e, table := history.EventOf(d), a.out.Table()
	table.Field("Delivery", d.Namespace+"/"+d.Name)
	switch {
	case history.InDatabase(d):
		table.Field("Kept in", "the database")
	case history.IsEntry(d):
		table.Field("Kept in", "the stream's history")
	case delivery.IsCopy(d):
		table.Field("Kept in", "the database; this is its copy, which may be behind")
	}
	table.Field("Webhook", d.Spec.Webhook)
	table.Field("Type", e.Type)
	table.Field("Event ID", e.ID)
	table.Field("Tenant", e.Tenant)
	table.Field("Subject", e.Subject)
	table.Field("Source", e.Source)
	table.Row(plain("Phase:"), phaseText(d.Status.Phase))
	table.Field("Reason", cmp.Or(d.Status.Reason, v1alpha1.ReasonQueued))
	table.Field("Message", d.Status.Message)
	table.Flush()
}

func (a *app) printRecordedRequest(d *v1alpha1.WebhookDelivery) {
	if r := d.Status.Request; r != nil {
		a.out.Linef("\n%s\n  %s %s", screen.Bold.Of("Last request"), cmp.Or(r.Method, string(v1alpha1.DefaultMethod)), r.URL)
		for _, name := range slices.Sorted(maps.Keys(r.Headers)) {
			a.out.Linef("  %s: %s", name, r.Headers[name])
		}
		if r.Body != "" {
			a.out.Linef("")
			a.out.Block("  ", r.Body)
		}
	}
	const shown = 4 << 10
	if e, err := event.FromAPI(new(history.EventOf(d))); err == nil && len(e.Data) > 0 {
		a.out.Linef("\n%s (%s, %d bytes)", screen.Bold.Of("Event data"), e.MediaType(), len(e.Data))
		a.out.Block("  ", text.Excerpt(e.Data, shown))
		if len(e.Data) > shown {
			a.out.Linef("  %s", screen.Dim.Of("... -o yaml shows all of it"))
		}
	}
}

func (a *app) printTimeline(d *v1alpha1.WebhookDelivery) {
	s := &d.Status
	a.out.Linef("\n%s\n  %s  accepted", screen.Bold.Of("Timeline"), moment(delivery.PositionOf(d).Accepted))
	if dropped := int(s.AttemptCount) - len(s.Attempts); dropped > 0 {
		a.out.Linef("  %s", screen.Dim.Of(fmt.Sprintf("... %d earlier attempts are no longer recorded", dropped)))
	}
	for _, attempt := range s.Attempts {
		replayed := ""
		if s.AttemptsBeforeReplay > 0 && attempt.Number == s.AttemptsBeforeReplay+1 {
			replayed = " (replay)"
		}
		a.out.Linef("  %s  attempt %d%s: %s in %dms", moment(attempt.StartTime.Time()), attempt.Number, replayed, attemptText(attempt), attempt.DurationMillis)
		a.out.Block("      | ", attempt.ResponseBody)
	}
	if s.NextAttemptTime != "" {
		a.out.Linef("  %s  next attempt", moment(s.NextAttemptTime.Time()))
	}
	if s.CompletionTime != "" {
		a.out.Linef("  %s  %s", moment(s.CompletionTime.Time()), phaseText(s.Phase))
	}
}
