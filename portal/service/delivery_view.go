package service

import (
	"cmp"
	"encoding/base64"
	"fmt"
	"net/http"
	"strings"
	"unicode/utf8"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/delivery"
	"outhook.dev/outhook/internal/endpoint"
	"outhook.dev/outhook/internal/history"
)

// errorTexts word why an attempt got no answer. The recorded error may name the cluster's addresses
// and flags, so it is never shown. A name that does not resolve and one that resolves to a private
// address read the same, or a tenant could find out which internal names exist.
var errorTexts = map[v1alpha1.ErrorKind]string{
	v1alpha1.ErrorTimeout:           "The endpoint did not answer in time.",
	v1alpha1.ErrorDNS:               noPublicAddress,
	v1alpha1.ErrorEgressDenied:      noPublicAddress,
	v1alpha1.ErrorConnectionRefused: "The connection was refused.",
	v1alpha1.ErrorConnectionClosed:  "The connection was closed before an answer came.",
	v1alpha1.ErrorTLS:               "No secure connection could be made. Check that the certificate is valid for this host, and has not expired.",
	v1alpha1.ErrorOAuth2:            "No access token could be obtained for this endpoint.",
}

const noPublicAddress = "The host name does not lead to a public address."

// reasonTexts word why a delivery is in its phase, where no attempt tells that.
var reasonTexts = map[string]string{
	v1alpha1.ReasonWebhookNotReady: "Waiting until the endpoint is ready.",
	v1alpha1.ReasonWebhookDisabled: "Waiting until the endpoint is enabled.",
	v1alpha1.ReasonCircuitOpen:     "Waiting until the endpoint answers again.",
	v1alpha1.ReasonReplayed:        "Waiting to be sent again.",
	v1alpha1.ReasonBacklogFull:     "Too many deliveries were waiting. This one is sent once the endpoint works again.",
	v1alpha1.ReasonRetriesFull:     "Too many deliveries were waiting for a retry, so this one got none.",
	v1alpha1.ReasonCancelled:       "The provider cancelled this delivery.",
	v1alpha1.ReasonTooOld:          "It waited too long, and was given up.",
	v1alpha1.ReasonURLChanged:      "The endpoint's URL changed before this test was sent.",
	v1alpha1.ReasonInvalidEvent:    notPrepared,
	v1alpha1.ReasonExpressionError: notPrepared,
}

const notPrepared = "No request could be made of this event. Ask the provider's support."

func viewDelivery(d *v1alpha1.WebhookDelivery) Delivery {
	e, s := history.EventOf(d), &d.Status
	view := Delivery{
		ID: d.Name, Webhook: d.Spec.Webhook, EventID: e.ID, Type: e.Type, Test: d.Spec.Test,
		Phase: string(cmp.Or(s.Phase, v1alpha1.PhasePending)), Reason: s.Reason, Message: deliveryText(d),
		AttemptCount: int(s.AttemptCount), StatusCode: int(s.LastStatusCode), CreatedAt: delivery.PositionOf(d).Accepted.UTC(),
		StartedAt: optionalTime(s.StartTime), NextAttemptAt: optionalTime(s.NextAttemptTime), FinishedAt: optionalTime(s.CompletionTime),
	}
	view.LastAttemptSucceeded = s.Phase == v1alpha1.PhaseSucceeded || lastAttempt(d).Succeeded()
	if s.Reason == v1alpha1.ReasonEgressDenied { // as for errorTexts
		if view.Reason = v1alpha1.ReasonAttemptFailed; s.Phase.Finished() {
			view.Reason = v1alpha1.ReasonAttemptsExhausted
		}
	}
	return view
}

func deliveryText(d *v1alpha1.WebhookDelivery) string {
	s := &d.Status
	switch text, known := reasonTexts[s.Reason]; {
	case s.Phase == v1alpha1.PhaseIgnored:
		return "Skipped, because the endpoint was switched off."
	case known:
		return text
	case s.Phase == v1alpha1.PhaseSucceeded:
		return answeredText(int(s.LastStatusCode))
	case s.Phase == v1alpha1.PhaseRetrying:
		return attemptText(lastAttempt(d)) + " It will be tried again."
	case s.Phase == v1alpha1.PhaseFailed && s.AttemptCount > 0:
		return attemptText(lastAttempt(d)) + " It will not be tried again unless you resend it."
	case s.Phase == v1alpha1.PhaseFailed:
		return "It was not sent."
	}
	return "Waiting to be sent."
}

func lastAttempt(d *v1alpha1.WebhookDelivery) (last v1alpha1.Attempt) {
	if n := len(d.Status.Attempts); n > 0 {
		last = d.Status.Attempts[n-1]
	}
	last.StatusCode = d.Status.LastStatusCode // which slimming keeps
	return last
}

// notAccepted stands for the verdict of successWhen, whose text and errors are the operator's.
const notAccepted = "That answer does not count as a success for this endpoint."

// attemptText says in a sentence or two how a failed attempt went.
func attemptText(a v1alpha1.Attempt) string {
	switch code := int(a.StatusCode); {
	case code == 0:
		return cmp.Or(errorTexts[a.ErrorKind], "The endpoint could not be reached.")
	case code/100 == 3:
		return fmt.Sprintf("The endpoint answered %d, and redirects are not followed.", code)
	case code/100 == 2 && a.ErrorKind == v1alpha1.ErrorSuccessWhen:
		return answeredText(code) + " " + notAccepted
	default:
		return answeredText(code)
	}
}

func answeredText(code int) string {
	return strings.TrimSpace(fmt.Sprintf("The endpoint answered %d %s", code, http.StatusText(code))) + "."
}

func viewAttempt(a v1alpha1.Attempt) Attempt {
	view := Attempt{
		Number: int(a.Number), StartedAt: a.StartTime.Time().UTC(), DurationMillis: a.DurationMillis,
		Succeeded: a.Succeeded(), StatusCode: int(a.StatusCode), ResponseBody: a.ResponseBody,
	}
	switch {
	case a.StatusCode == 0:
		view.Error, view.ResponseBody = attemptText(a), ""
	case a.StatusCode/100 == 2 && !view.Succeeded:
		view.Error = notAccepted
	}
	return view
}

// viewDetail shows only what was or would be sent, and never the event itself: the template may
// leave parts of that out.
func viewDetail(d *v1alpha1.WebhookDelivery, w *v1alpha1.Webhook) *DeliveryDetail {
	detail := &DeliveryDetail{Delivery: viewDelivery(d), Request: Request{Headers: map[string]string{}}, Attempts: []Attempt{}}
	for _, a := range d.Status.Attempts {
		detail.Attempts = append(detail.Attempts, viewAttempt(a))
	}
	if sent := d.Status.Request; sent != nil {
		detail.Request.Method, detail.Request.URL = cmp.Or(sent.Method, string(v1alpha1.DefaultMethod)), sent.URL
		if w.Spec.Service != nil {
			detail.Request.URL = shownURL(w)
		}
		for name, value := range sent.Headers {
			detail.Request.Headers[name] = string(value)
		}
	}
	if body := bodyOf(d, w); utf8.Valid(body) {
		detail.Request.Body = string(body)
	} else {
		detail.Request.BodyBase64 = base64.StdEncoding.EncodeToString(body)
	}
	return detail
}

// bodyOf returns the body in the Webhook's shape, or nil if none can be made.
func bodyOf(d *v1alpha1.WebhookDelivery, w *v1alpha1.Webhook) []byte {
	e, err := delivery.EventToSend(d)
	shape, problem := endpoint.BodyShape(w)
	if err != nil || problem != nil {
		return nil
	}
	body, _ := shape(e)
	return body
}
