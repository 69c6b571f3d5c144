package cli

import (
	"context"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/explain"
	"outhook.dev/outhook/internal/history"
	"outhook.dev/outhook/internal/lifecycle"
)

func (a *app) newResumeCommand() *cobra.Command {
	var replay bool
	cmd := &cobra.Command{
		Use:   "resume WEBHOOK",
		Short: "Switch a Webhook's sending back on, and send its waiting deliveries now",
		Long: `Clear spec.suspend, end an automatic disable, close the circuit and make every waiting retry due.
Overflowed deliveries are then sent without a replay. Dead letters are sent only if you pass --replay.`,
		Example: `  # The endpoint is back: send all that waits or has failed
  $0 resume billing --replay`,
	}
	cmd.Flags().BoolVar(&replay, "replay", false, "Also replay the Webhook's dead letters.")
	return a.withHistory(historyOptional, a.changing(cmd, change{
		done: "resumed",
		edit: func(w *v1alpha1.Webhook) (func(*v1alpha1.Webhook) bool, error) {
			w.Spec.Suspend = false
			asked := lifecycle.RequestResume(w, time.Now())
			return func(w *v1alpha1.Webhook) bool { return observed(w) && !w.Status.LastHandledResume.Time().Before(asked) }, nil
		},
		remark: func(w *v1alpha1.Webhook) {
			if h := explain.HealthOf(w, nil, a.commands()); h.State != v1alpha1.ReasonActive {
				a.warnf("Webhook %q is still not sending (%s): %s", w.Name, h.State, h.Message)
			}
		},
		// The replay comes second: under whenDisabled: Ignore, a disabled Webhook would ignore it.
		then: func(ctx context.Context, w *v1alpha1.Webhook) error {
			if replay {
				return a.replayDeadLetters(ctx, w)
			}
			a.hintAtDeadLetters(ctx, w)
			return nil
		},
	}))
}

func (a *app) replayDeadLetters(ctx context.Context, w *v1alpha1.Webhook) error {
	if w.Spec.WhenDisabled == v1alpha1.WhenDisabledIgnore && lifecycle.Disabled(w) {
		return fmt.Errorf("no dead letter was replayed: Webhook %q is still disabled (%s), and under spec.whenDisabled: Ignore they would end Ignored; see: %s",
			w.Name, w.Status.State, a.suggest(w.Namespace, "status", w.Name))
	}
	q := newQuery(history.Query{Namespace: w.Namespace, Webhook: w.Name}).deadLetters()
	dead, err := a.listForReplay(ctx, q)
	if err != nil {
		return fmt.Errorf("the Webhook is resumed, but its dead letters could not be listed: %w", err)
	}
	if len(dead) == 0 && !a.hintAtCopies(ctx, w.Namespace) {
		a.err.Linef("Webhook %q has no dead letters.", w.Name)
	}
	if w.Status.Stats.Overflowed > 0 {
		a.err.Linef("%s.", explain.NoReplayNeeded)
	}
	_, err = a.replayInBulk(ctx, q, dead, false)
	return err
}

func (a *app) hintAtDeadLetters(ctx context.Context, w *v1alpha1.Webhook) {
	dead, _ := a.countDeadLetters(ctx, w.Name) // only for a hint, so the user need not have this permission
	if n := dead.of(w).Total(); n > 0 && !a.output.Structured() {
		a.err.Linef("Webhook %q also has %s, which only a replay sends: %s",
			w.Name, explain.Count(n, "dead letter", "dead letters"), a.suggest(w.Namespace, "replay --webhook", w.Name))
	}
}
