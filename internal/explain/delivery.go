package explain

import (
	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/delivery"
)

// NextStep says, in lines, what to do about a delivery, if anything.
func NextStep(d *v1alpha1.WebhookDelivery, c Commands) []string {
	replay, status := c.Plugin(d.Namespace, "replay", d.Name), c.Plugin(d.Namespace, "status", d.Spec.Webhook)
	switch s := &d.Status; {
	case delivery.Overflowed(d):
		return []string{NoReplayNeeded + ".", "To see what holds it: " + status}
	case s.Reason == v1alpha1.ReasonRetriesFull:
		return []string{retriesFull + ".", "To send it again: " + replay}
	case s.Phase == v1alpha1.PhaseFailed || s.Phase == v1alpha1.PhaseIgnored:
		return []string{"To send it again: " + replay}
	case s.Reason == v1alpha1.ReasonWebhookDisabled || s.Reason == v1alpha1.ReasonWebhookNotReady:
		return []string{"To see what holds it: " + status}
	case s.Phase == v1alpha1.PhaseRetrying:
		return []string{"To try now: " + replay, "To give up on it: " + c.Plugin(d.Namespace, "cancel", d.Name)}
	default:
		return nil
	}
}
