package service

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/history"
	"outhook.dev/outhook/internal/ingestclient"
)

func deliveryTo(webhook, id string, accepted time.Time) *v1alpha1.WebhookDelivery {
	return &v1alpha1.WebhookDelivery{
		ObjectMeta: metav1.ObjectMeta{Namespace: "shop", Name: fmt.Sprint(webhook, "-", accepted.UnixMicro())},
		Spec: v1alpha1.WebhookDeliverySpec{
			Webhook: webhook, WebhookUID: "uid", AcceptedAt: v1alpha1.NewTimestamp(accepted), Event: &v1alpha1.Event{Type: "a", Tenant: id},
		},
	}
}

func TestATenantSeesNoDeliveryThatAnEarlierOwnerOfTheNameLeft(t *testing.T) {
	webhooks := owned{"ep": webhookOf("acme", "ep")}
	applied := func(d *v1alpha1.WebhookDelivery) { d.Spec.WebhookUID = "" }
	test := func(d *v1alpha1.WebhookDelivery) { d.Spec.Test, d.Spec.Event = true, nil }
	for name, c := range map[string]struct {
		tenant string
		after  time.Duration
		edit   func(*v1alpha1.WebhookDelivery)
		shown  bool
	}{
		"its own":                         {"acme", 0, func(*v1alpha1.WebhookDelivery) {}, true},
		"another Webhook's":               {"acme", 0, func(d *v1alpha1.WebhookDelivery) { d.Spec.Webhook = "audit" }, false},
		"another tenant's":                {"rival", 0, func(*v1alpha1.WebhookDelivery) {}, false},
		"another tenant's, applied":       {"rival", 0, applied, false},
		"one from before it had a tenant": {"", 0, func(*v1alpha1.WebhookDelivery) {}, false},
		"a namesake's":                    {"acme", 0, func(d *v1alpha1.WebhookDelivery) { d.Spec.WebhookUID = "other" }, false},
		"applied for it":                  {"", 0, applied, true},
		"applied before it":               {"", -time.Hour, applied, false},
		"its verification":                {"", 0, test, true},
		"a namesake's verification":       {"", 0, func(d *v1alpha1.WebhookDelivery) { test(d); d.Spec.WebhookUID = "other" }, false},
		"one that the filter may refuse":  {"acme", 0, func(d *v1alpha1.WebhookDelivery) { d.Spec.FilterPending = true }, false},
	} {
		d := deliveryTo("ep", c.tenant, noon.Add(c.after))
		if c.edit(d); webhooks.shows(d) != c.shown {
			t.Errorf("%s: shown is %t", name, !c.shown)
		}
	}
}

func TestNoRecordedErrorReachesATenantAndNoneTellsWhichInternalNamesExist(t *testing.T) {
	view := func(reason string, kind v1alpha1.ErrorKind) string {
		const internal = "lookup on 10.96.0.10:53; run with --allow-cidr"
		d := deliveryTo("ep", "acme", noon)
		d.Status = v1alpha1.WebhookDeliveryStatus{
			Phase: v1alpha1.PhaseRetrying, Reason: reason, Message: internal, AttemptCount: 1, Attempts: []v1alpha1.Attempt{{Error: internal, ErrorKind: kind}},
		}
		encoded, _ := json.Marshal(viewDetail(d, webhookOf("acme", "ep")))
		if strings.Contains(string(encoded), "10.96") {
			t.Errorf("%s shows %s", kind, encoded)
		}
		return string(encoded)
	}
	view(v1alpha1.ReasonAttemptFailed, "") // as an earlier release recorded it
	if missing, private := view(v1alpha1.ReasonAttemptFailed, v1alpha1.ErrorDNS), view(v1alpha1.ReasonEgressDenied, v1alpha1.ErrorEgressDenied); missing != private {
		t.Errorf("these differ:\n%s\n%s", missing, private)
	}
}

// slowLog serves entries, newest first, and looks at no more than three for each page.
func slowLog(t *testing.T, entries []*v1alpha1.WebhookDelivery, requests *int) *ingestclient.Client {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		*requests++
		w.Header().Set(history.StoreHeader, history.StoreDatabase)
		q, _ := history.Parse("shop", r.URL.Query())
		page, examined := history.NewPage(), 0
		for _, d := range entries {
			at := d.Spec.AcceptedAt.Time()
			if q.Continue != "" && at.After(history.TimeOf(q.Continue)) || !q.Until.IsZero() && !at.Before(q.Until) {
				continue
			}
			if examined++; examined > 3 {
				page.Continue = history.OldestFrom(at)
				break
			}
			if q.Matches(d) {
				page.Items = append(page.Items, *d)
			}
		}
		_ = json.NewEncoder(w).Encode(page)
	}))
	t.Cleanup(server.Close)
	base, _ := url.Parse(server.URL)
	return ingestclient.New(base, server.Client().Transport)
}

func TestASparseSearchGivesShortPagesWithoutGapsOrRepeats(t *testing.T) {
	s := newSession(t, webhookOf("acme", "ep"))
	var (
		entries  []*v1alpha1.WebhookDelivery
		want     []string
		requests int
	)
	for i := range 100 {
		d := deliveryTo("ep", "acme", noon.Add(-time.Duration(i)*time.Second))
		switch {
		case i%7 == 3: // an object, which the log has too
			object := d.DeepCopy()
			object.ResourceVersion = "1"
			_ = s.cache.deliveries.GetStore().Add(object)
		case i%24 != 0:
			d.Spec.Event.Type = "other"
		}
		if entries = append(entries, d); d.Spec.Event.Type == "a" {
			want = append(want, d.Name)
		}
	}
	s.service.config.Dispatcher = slowLog(t, entries, &requests)

	for _, limit := range []int{1, 3, MaxPageSize} {
		var got []string
		for filter, more := (DeliveryFilter{Type: "a", Limit: limit}), true; more; more = filter.Cursor != "" {
			requests = 0
			page, err := s.Deliveries(t.Context(), filter)
			if err != nil || requests > maxLogPages+1 || len(got) > len(want) {
				t.Fatalf("got %v after %d requests, with %v so far", err, requests, got)
			}
			for _, d := range page.Items {
				got = append(got, d.ID)
			}
			filter.Cursor = page.NextCursor
		}
		if !slices.Equal(got, want) {
			t.Errorf("limit %d: got %v, want %v", limit, got, want)
		}
	}
}
