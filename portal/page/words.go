package page

import (
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/portal/service"
)

// tone is the stylesheet's class for how well something is going.
type tone string

const (
	toneGood    tone = "good"
	toneWarning tone = "warning"
	toneBad     tone = "bad"
	toneBusy    tone = "busy"
	toneNeutral tone = "neutral"
	toneNone    tone = "none"
)

func phaseTone(phase string) tone {
	switch v1alpha1.Phase(phase) {
	case v1alpha1.PhaseSucceeded:
		return toneGood
	case v1alpha1.PhaseRetrying:
		return toneWarning
	case v1alpha1.PhaseFailed:
		return toneBad
	case v1alpha1.PhasePending:
		return toneBusy
	}
	return toneNeutral
}

// outcomeTone goes by the outcome and not the status code, which successWhen may overrule.
func outcomeTone(succeeded bool) tone {
	if succeeded {
		return toneGood
	}
	return toneBad
}

// stateWords is how an endpoint's state appears in its badge, and at the head of its banner.
type stateWords struct {
	tone           tone
	label, heading string
}

var states = map[service.WebhookState]stateWords{
	service.StateActive:   {toneGood, "Active", ""},
	service.StateFailing:  {toneWarning, "Failing", "Deliveries to this endpoint are failing"},
	service.StatePending:  {toneBusy, "Pending", "This endpoint is not receiving events yet"},
	service.StatePaused:   {toneNeutral, "Paused", "Sending is paused"},
	service.StateDisabled: {toneBad, "Disabled", "Sending has stopped"},
	service.StateExpired:  {toneNeutral, "Expired", "Sending has ended"},
	service.StateStalled:  {toneBad, "Needs attention", "Events cannot be sent to this endpoint"},
}

// notice says what a form has done. A redirect carries its name and not its text, so that no link
// can put words on the page.
type notice string

const noticeParameter = "done"

const (
	noticeAdded     notice = "added"
	noticeSaved     notice = "saved"
	noticePaused    notice = "paused"
	noticeEnabled   notice = "enabled"
	noticeDeleted   notice = "deleted"
	noticeRotated   notice = "rotated"
	noticeResentAll notice = "resent-all"
	noticeResent    notice = "resent"
)

var notices = map[notice]string{
	noticeAdded:     "Endpoint added.",
	noticeSaved:     "Changes saved.",
	noticePaused:    "Endpoint paused.",
	noticeEnabled:   "Endpoint enabled.",
	noticeDeleted:   "Endpoint deleted.",
	noticeRotated:   "Secret rotated. Give the new one to your server.",
	noticeResentAll: "Deliveries from that time that did not succeed are queued to be sent again.",
	noticeResent:    "Delivery queued to be sent again.",
}

func (v *visit) notice() string { return notices[notice(v.r.URL.Query().Get(noticeParameter))] }

func errorHeading(status int) string {
	switch status {
	case http.StatusUnauthorized:
		return "Your session has ended"
	case http.StatusForbidden:
		return "That is not allowed"
	case http.StatusNotFound:
		return "Not found"
	case http.StatusTooManyRequests:
		return "Too many requests"
	}
	return "That did not work"
}

// statusLine is such as "404 Not Found".
func statusLine(code int) string {
	if code == 0 {
		return "No response"
	}
	return strings.TrimSpace(strconv.Itoa(code) + " " + http.StatusText(code))
}

func latency(millis int64) string {
	if millis < 1000 {
		return fmt.Sprintf("%d ms", millis)
	}
	return fmt.Sprintf("%.1f s", float64(millis)/1000)
}

// thousands writes a count with commas.
func thousands(n int64) string {
	if n < 1000 {
		return strconv.FormatInt(n, 10)
	}
	return fmt.Sprintf("%s,%03d", thousands(n/1000), n%1000)
}

// withoutScheme shortens a URL for a list. It leaves http://, which is worth noticing.
func withoutScheme(url string) string { return strings.TrimPrefix(url, "https://") }

// defaultEvents says what an endpoint gets that has asked for no event type.
func (v *visit) defaultEvents() string {
	if len(v.portal.Template.Events) > 0 {
		return "The default events"
	}
	return "All events"
}

// eventsSummary says in a few words what an endpoint listens to.
func (v *visit) eventsSummary(w *service.Webhook) string {
	switch len(w.Events) {
	case 0:
		return v.defaultEvents()
	case 1:
		return w.Events[0]
	}
	return fmt.Sprintf("%d event types", len(w.Events))
}
