package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/spf13/cobra"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/cli/screen"
	"outhook.dev/outhook/internal/delivery"
	"outhook.dev/outhook/internal/explain"
	"outhook.dev/outhook/internal/history"
)

func (a *app) newStatusCommand() *cobra.Command {
	var tenant string
	cmd := &cobra.Command{
		Use:   "status [WEBHOOK]",
		Short: "Show the health of Webhooks, their unsent events, and how to fix any problems",
		Long: `Show the health of Webhooks, their unsent events, and how to fix any problems.
Without a name or --tenant, it also names the WebhookSources that are not Ready.`,
		Example:           "  $0 status -A\n  $0 status --tenant acme\n  $0 status billing",
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: firstOnly(a.completeWebhooks),
		RunE: func(cmd *cobra.Command, args []string) error {
			switch {
			case len(args) == 0:
				return a.statusOfAll(cmd.Context(), tenant)
			case a.allNamespaces:
				return errors.New("a Webhook cannot be found by name across namespaces; pass --namespace")
			default:
				return a.statusOfOne(cmd.Context(), args[0], tenant)
			}
		},
	}
	cmd.Flags().StringVar(&tenant, "tenant", "", "Only Webhooks whose spec.tenant is this.")
	a.addAllNamespacesFlag(cmd)
	a.addOutputFlag(cmd)
	return a.withHistory(historyOptional, a.online(cmd))
}

// deadLettersOrNil lets status go on for someone who may read only Webhooks.
func (a *app) deadLettersOrNil(ctx context.Context, webhook string) deadLetters {
	dead, err := a.countDeadLetters(ctx, webhook)
	if err != nil {
		a.warnf("cannot count dead letters, so none are shown: %v", err)
	}
	a.hintAtCopies(ctx, a.namespace)
	return dead
}

func (a *app) statusOfAll(ctx context.Context, tenant string) error {
	webhooks, err := a.listWebhooks(ctx, a.namespace)
	if err != nil {
		return err
	}
	dead := a.deadLettersOrNil(ctx, "")
	report := struct {
		Items   []explain.Health         `json:"items"`
		Deleted []explain.Health         `json:"deleted,omitempty"`
		Sources []*explain.UnreadySource `json:"sourcesNotReady,omitempty"`
	}{Items: []explain.Health{}}
	for i := range webhooks {
		w := &webhooks[i]
		if tenant == "" || w.Spec.Tenant == tenant {
			report.Items = append(report.Items, explain.HealthOf(w, dead.of(w), a.commands()))
		}
		delete(dead, client.ObjectKeyFromObject(w))
	}
	if tenant == "" { // neither a WebhookSource nor a deleted Webhook has a known tenant
		report.Sources = a.unreadySources(ctx)
		for _, key := range slices.SortedFunc(maps.Keys(dead), func(x, y client.ObjectKey) int { return cmp.Compare(x.String(), y.String()) }) {
			report.Deleted = append(report.Deleted, explain.HealthOfDeleted(key.Namespace, key.Name, dead[key], a.commands()))
		}
	}
	switch all := slices.Concat(report.Items, report.Deleted); {
	case a.output.Structured():
		return a.out.Object(&a.output, report)
	case len(all) > 0:
		a.printHealthTable(all)
	case tenant != "":
		a.err.Linef("No Webhooks of tenant %q found in %s.", tenant, a.where())
	default:
		a.err.Linef("No Webhooks found in %s.", a.where())
	}
	a.printUnreadySources(report.Sources)
	return nil
}

func (a *app) printHealthTable(all []explain.Health) {
	table := a.table("NAME", "STATE", "HOST", "PENDING", "SUCCEEDED", "FAILED", "OVERFLOWED", "DEAD LETTERS", "DROPPED", "LAST SUCCESS")
	for _, h := range all {
		s := h.Stats
		table.Row(a.row(h.Namespace, plain(h.Name), stateText(h), plain(h.Host), count(s.Pending), count(s.Succeeded), count(s.Failed),
			count(s.Overflowed), deadLettersText(h), count(s.Dropped), plain(ago(s.LastSuccessTime.Time())))...)
	}
	table.Flush()
	for _, h := range all {
		if len(h.Fix)+len(h.Findings) == 0 {
			continue
		}
		a.out.Linef("\n%s: %s", screen.Bold.Of(a.nameOf(h.Namespace, h.Name)), h.Message)
		a.printFindings(h)
		a.printCommands(h.Fix)
	}
}

func (a *app) statusOfOne(ctx context.Context, name, tenant string) error {
	w, err := a.getWebhook(ctx, name)
	if err != nil {
		return err
	}
	if tenant != "" && w.Spec.Tenant != tenant {
		return fmt.Errorf("the tenant of Webhook %q is %q, not %q; give either the name or --tenant", w.Name, w.Spec.Tenant, tenant)
	}
	h := explain.HealthOf(w, a.deadLettersOrNil(ctx, w.Name).of(w), a.commands())
	if a.output.Structured() {
		return a.out.Object(&a.output, h)
	}
	table := a.out.Table()
	table.Field("Webhook", w.Namespace+"/"+w.Name)
	table.Field("Tenant", h.Tenant)
	table.Field("Host", h.Host)
	table.Row(plain("State:"), stateText(h))
	table.Field("Message", h.Message)
	table.Field("Backlog", a.describeBacklog(ctx, w))
	table.Row(plain("Overflowed:"), count(h.Stats.Overflowed))
	table.Row(plain("Dead letters:"), deadLettersText(h))
	table.Row(plain("Dropped:"), count(h.Stats.Dropped))
	table.Field("Totals", fmt.Sprintf("%d succeeded, %d failed, %d ignored", h.Stats.Succeeded, h.Stats.Failed, h.Stats.Ignored))
	table.Field("Last success", cmp.Or(ago(h.Stats.LastSuccessTime.Time()), "never"))
	if h.Stats.LastError != "" {
		table.Field("Last error", h.Stats.LastError+", "+ago(h.Stats.LastFailureTime.Time()))
	}
	table.Flush()
	if len(h.Findings) > 0 {
		a.out.Linef("\n%s", screen.Bold.Of("Not delivered:"))
		a.printFindings(h)
	}
	if len(h.Fix) > 0 {
		a.out.Linef("\n%s", screen.Bold.Of("To mend it:"))
		a.printCommands(h.Fix)
	}
	return nil
}

// describeBacklog reads at most a default backlog's worth of deliveries to find the oldest.
func (a *app) describeBacklog(ctx context.Context, w *v1alpha1.Webhook) string {
	q := newQuery(history.Query{Namespace: w.Namespace, Webhook: w.Name, Replayable: true, Phases: []v1alpha1.Phase{v1alpha1.PhasePending, v1alpha1.PhaseRetrying}})
	q.chunkSize = 1000
	waiting, partial, err := a.finderFor(nil).Sample(ctx, q)
	waiting = slices.CompactFunc(waiting, func(x, y *v1alpha1.WebhookDelivery) bool { return x.Name == y.Name }) // a copy and its entry
	text := fmt.Sprintf("%d waiting", max(int64(len(waiting)), w.Status.Stats.Pending))
	switch {
	case err != nil || len(waiting) == 0: // counting the dead letters has warned of the same error
		return text
	case partial || a.hintAtCopies(ctx, w.Namespace):
		text += ", the oldest accepted at least "
	default:
		text += ", the oldest accepted "
	}
	return text + ago(delivery.PositionOf(waiting[0]).Accepted)
}

func (a *app) printFindings(h explain.Health) {
	for _, f := range h.Findings {
		a.out.Linef("  - %s.", f.Message)
	}
}

func deadLettersText(h explain.Health) screen.Text {
	if h.DeadLetters == nil {
		return plain("unknown")
	}
	return count(*h.DeadLetters)
}

func stateText(h explain.Health) screen.Text {
	if h.StreamBlocked() {
		return screen.Red.Of(h.State + "," + explain.KindStreamBlocked)
	}
	switch h.State {
	case v1alpha1.ReasonActive:
		if h.Troubled() {
			return screen.Yellow.Of(h.State)
		}
		return screen.Green.Of(h.State)
	case v1alpha1.ReasonSuspended, v1alpha1.ReasonVerifying, explain.StateUnknown:
		return screen.Yellow.Of(h.State)
	default:
		return screen.Red.Of(h.State)
	}
}
