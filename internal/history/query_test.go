package history

import (
	"encoding/json"
	"errors"
	"net/url"
	"reflect"
	"testing"
	"time"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/signing"
)

var noon = time.Date(2026, 1, 2, 12, 0, 0, 0, time.UTC)

func parse(t *testing.T, rawQuery string) (Query, error) {
	values, err := url.ParseQuery(rawQuery)
	if err != nil {
		t.Fatal(err)
	}
	return Parse("shop", values)
}

func TestOnlyNewParametersSelectTheWholeLog(t *testing.T) {
	for rawQuery, want := range map[string]Order{
		"": Finished, "name=a&webhook=b&type=c&id=d&since=2026-01-02T03:04:05Z&limit=5&continue=1-2": Finished,
		"phase=Succeeded": Finished, "phase=Ignored": Finished, "phase=Dead": Finished, "tenant=&phase=": Finished, "other=1": Finished,
		"phase=Failed": Newest, "phase=Pending": Newest, "phase=Succeeded,Ignored": Newest, "phase=Succeeded&phase=Ignored": Newest,
		"tenant=a": Newest, "subject=a": Newest, "until=2026-01-02T03:04:05Z": Newest, "type-pattern=a*": Newest, "replayable=true": Newest,
		"order=newest": Newest, "order=oldest&tenant=a": Oldest,
	} {
		q, err := parse(t, rawQuery)
		if err != nil || q.Order != want {
			t.Errorf("%q: got the order %q, %v; want %q", rawQuery, q.Order, err, want)
		}
		if again, err := Parse("shop", q.Values()); err != nil || !reflect.DeepEqual(again, q) {
			t.Errorf("%q: written and read again, it is %+v, %v; want %+v", rawQuery, again, err, q)
		}
	}
}

func wantInvalid(t *testing.T, rawQuery string, err error, parameter string) {
	t.Helper()
	if invalid, ok := errors.AsType[*InvalidError](err); !ok || invalid.Parameter != parameter {
		t.Errorf("%q: got %v, want an error about %s", rawQuery, err, parameter)
	}
}

func TestABadParameterIsNamed(t *testing.T) {
	for rawQuery, parameter := range map[string]string{
		"limit=0": "limit", "limit=1001": "limit", "since=1d": "since", "until=now": "until", "order=up": "order",
		"phase=Failed,Dead": "phase", "order=newest&phase=failed": "phase", "replayable=maybe": "replayable",
	} {
		_, err := parse(t, rawQuery)
		wantInvalid(t, rawQuery, err, parameter)
	}
}

func TestABulkReplayRefusesAFilterThatItWouldPassOver(t *testing.T) {
	for rawQuery, parameter := range map[string]string{
		"webhok=a": `"webhok"`, "limit=5": `"limit"`, "webhook=": "webhook", "webhook=a&webhook=b": "webhook",
		"subject=%ff": "subject", "webhook=a;b": "query", "phase=Dead": "phase", "until=0001-01-01T00:00:00Z": "until",
	} {
		_, err := ParseReplay("shop", rawQuery)
		wantInvalid(t, rawQuery, err, parameter)
	}
}

func TestABulkReplayIsStoredAsAQueryForDeadLetters(t *testing.T) {
	const rest = `"phases":["Failed"],"order":"oldest","replayable":true}`
	for rawQuery, want := range map[string]string{
		"": `{"namespace":"shop",` + rest,
		"webhook=a&type-pattern=b*&order=newest&replayable=false": `{"namespace":"shop","webhook":"a","typePatterns":["b*"],` + rest,
	} {
		q, err := ParseReplay("shop", rawQuery)
		if stored, _ := json.Marshal(q); err != nil || string(stored) != want {
			t.Errorf("%q: got %s, %v; want %s", rawQuery, stored, err, want)
		}
	}
}

func TestEachFilterNarrowsAQuery(t *testing.T) {
	d := &v1alpha1.WebhookDelivery{
		Spec: v1alpha1.WebhookDeliverySpec{
			Webhook: "orders", AcceptedAt: v1alpha1.NewTimestamp(noon),
			Event: &v1alpha1.Event{ID: "evt.1", Type: "order.paid", Tenant: "acme", Subject: "s"},
		},
		Status: v1alpha1.WebhookDeliveryStatus{Phase: v1alpha1.PhaseSucceeded, CompletionTime: v1alpha1.NewTimestamp(noon.Add(time.Hour))},
	}
	d.Namespace, d.Name = "shop", "first"
	digest := signing.MessageID("evt.1")
	for rawQuery, want := range map[string]bool{
		"name=first&webhook=orders&tenant=acme&subject=s&type=order.paid&id=evt.1&phase=Failed,Succeeded&replayable=true": true,
		"name=x": false, "webhook=x": false, "tenant=x": false, "subject=x": false, "type=order.*": false, "id=x": false, "phase=Failed": false,
		"webhooks=x&webhooks=orders&slim=true": true, "webhooks=x&webhooks=y": false, "uncancelled=true": true,
		"type-pattern=x&type-pattern=order.*": true, "type-pattern=user.*": false,
		"id=" + digest: false, "order=newest&id=" + digest: true,
		"since=2026-01-02T12:30:00Z": true, "since=2026-01-02T12:30:00Z&order=oldest": false, "since=2026-01-02T12:00:00Z&order=oldest": true,
		"until=2026-01-02T12:00:00Z": false, "until=2026-01-02T12:00:00.000001Z": true,
	} {
		q, err := parse(t, rawQuery)
		if got := q.Matches(d); err != nil || got != want {
			t.Errorf("%q: matches %t, %v", rawQuery, got, err)
		}
		if q.Namespace = "other"; q.Matches(d) {
			t.Errorf("%q matches in another namespace", rawQuery)
		}
	}
}
