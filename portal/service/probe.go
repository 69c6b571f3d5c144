package service

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/endpoint"
	"outhook.dev/outhook/internal/ingestclient"
	"outhook.dev/outhook/internal/tenant"
)

// TestWebhook sends a test and waits for the answer. eventType, if set, picks an example from the
// catalogue. The test is no delivery: it is not listed, and counts neither as a success nor as a failure.
func (s *Session) TestWebhook(ctx context.Context, id, eventType string) (*TestResult, error) {
	w, err := s.ownWebhook(ctx, tenant.ScopeManage, id)
	if err != nil {
		return nil, err
	}
	e := tenant.TestEvent(s.Tenant)
	if eventType != "" {
		i := slices.IndexFunc(s.Portal.Spec.EventTypes, func(t v1alpha1.EventType) bool { return t.Name == eventType })
		if i < 0 {
			return nil, unknownEventTypes("eventType", eventType)
		}
		e = s.exampleEvent(s.Portal.Spec.EventTypes[i])
	}
	found, err := s.probe(ctx, &draft{before: w, after: w}, e)
	if err != nil {
		return nil, worded(err)
	}
	return s.testResult(w, found), nil
}

// try has the dispatcher check a draft whose requests differ, and test it if it asks for that. Other
// edits, such as a pause, must work while the endpoint or the dispatcher is down.
func (s *Session) try(ctx context.Context, d *draft) error {
	if !d.newRequests {
		return nil
	}
	var test *v1alpha1.Event
	if d.after.Spec.Verify {
		test = tenant.TestEvent(s.Tenant)
	}
	found, err := s.probe(ctx, d, test)
	switch {
	case err != nil:
		return err
	case found.URLRefused:
		return invalid(CodeInvalidURL, "url", "This URL is not allowed. %s", urlAdvice)
	case found.Reason != "":
		return unavailable(fmt.Errorf("a Webhook from the template of namespace %q does not work: %s", s.Namespace, found.Message))
	case test == nil:
		return nil
	}
	result := s.testResult(d.after, found)
	if result.Succeeded {
		tenant.MarkURLTested(d.after)
		return nil
	}
	e := invalid(CodeTestFailed, "url", "The endpoint must pass a test first. %s", attemptText(*found.Attempt))
	e.Details.StatusCode, e.Details.ResponseBody, e.Details.Error = result.StatusCode, result.ResponseBody, result.Error
	return e
}

// probe asks the dispatcher to resolve a draft, and to send it an event if there is one.
func (s *Session) probe(ctx context.Context, d *draft, e *v1alpha1.Event) (*ingestclient.ProbeResult, error) {
	if e != nil {
		if err := s.spendCostly(); err != nil {
			return nil, err
		}
	}
	secrets, err := s.probeSecrets(ctx, d)
	if err != nil {
		return nil, err
	}
	probe := &ingestclient.Probe{Name: d.after.Name, Spec: d.after.Spec, Secrets: secrets, Event: e}
	probe.Spec.Events, probe.Spec.Subjects = nil, nil // a test is not matched, and these may be long
	found, err := s.service.config.Dispatcher.Probe(ctx, s.Namespace, probe)
	switch {
	case ingestclient.Busy(err):
		return nil, tooMany(time.Second, "Too many tests are under way. Try again shortly.")
	case err == nil && e != nil && found.Reason == "" && found.Attempt == nil:
		return nil, errors.New("the dispatcher neither sent the test nor said why")
	}
	return found, err
}

// probeSecrets returns the data of the Webhook's own Secrets, as the dispatcher's cache may lack them.
func (s *Session) probeSecrets(ctx context.Context, d *draft) (map[string]map[string][]byte, error) {
	secrets, keyName := map[string]map[string][]byte{}, endpoint.GeneratedSecretName(d.after.Name)
	switch {
	case d.key != "":
		secrets[keyName] = map[string][]byte{v1alpha1.DefaultSecretKey: []byte(d.key)}
	case endpoint.GeneratesKey(d.after):
		key, err := s.keySecret(ctx, d.after)
		if err != nil {
			return nil, err
		}
		secrets[keyName] = key.Data
	}
	headers, err := d.headers, error(nil)
	if headers == nil {
		headers, err = s.headersSecret(ctx, choicesOf(d.after))
	}
	if headers != nil {
		secrets[headers.Name] = headers.Data
	}
	return secrets, err
}

func (s *Session) testResult(w *v1alpha1.Webhook, found *ingestclient.ProbeResult) *TestResult {
	if found.URLRefused {
		return &TestResult{Error: "This URL is not allowed. " + urlAdvice}
	}
	if found.Reason != "" {
		s.service.config.Log.Info("A tenant's test could not be sent", "namespace", w.Namespace, "webhook", w.Name, "reason", found.Reason, "message", found.Message)
		return &TestResult{Error: "No test could be made with the provider's settings for this endpoint. Ask their support."}
	}
	a := viewAttempt(*found.Attempt)
	return &TestResult{
		Succeeded:  a.Succeeded,
		StatusCode: a.StatusCode, LatencyMillis: a.DurationMillis, Error: a.Error, ResponseBody: a.ResponseBody,
	}
}
