package cli

import (
	"slices"
	"testing"

	apierrors "k8s.io/apimachinery/pkg/api/errors"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/history"
	"outhook.dev/outhook/internal/signing"
)

func TestTypeTakesPatternsAndServersGetOnlyAnExactOne(t *testing.T) {
	for _, c := range []struct {
		flags           []string
		eventType       string
		want            bool
		selector, exact string
	}{
		{nil, "outhook.delivery.failed", true, "", ""},
		{[]string{""}, "order.paid", true, "", ""},
		{[]string{"order.paid"}, "order.paid", true, "spec.event.type=order.paid", "order.paid"},
		{[]string{"a,b"}, "a", false, `spec.event.type=a\,b`, "a,b"},
		{[]string{"order.*"}, "order.paid", true, "", ""},
		{[]string{"order.*"}, "user.created", false, "", ""},
		{[]string{"order.paid", "user.created"}, "user.created", true, "", ""},
		{[]string{"*"}, "outhook.delivery.failed", false, "", ""},
		{[]string{"outhook.*"}, "outhook.delivery.failed", true, "", ""},
		{[]string{v1alpha1.TypeTest}, v1alpha1.TypeTest, true, "", v1alpha1.TypeTest},
	} {
		q := newQuery(history.Query{})
		for _, flag := range c.flags {
			if err := (*typesFlag)(&q.TypePatterns).Set(flag); err != nil {
				t.Fatal(err)
			}
		}
		got := q.matches(&v1alpha1.WebhookDelivery{Spec: v1alpha1.WebhookDeliverySpec{Event: &v1alpha1.Event{Type: c.eventType}}})
		selector, exact := selecting(q.selector()).String(), q.forDatabase().Type
		if got != c.want || selector != c.selector || exact != c.exact {
			t.Errorf("%q on %s: matches %t, selects %q and %q; want %t, %q and %q", c.flags, c.eventType, got, selector, exact, c.want, c.selector, c.exact)
		}
	}
}

func TestOnlyADigestTakesAScanOfEveryDelivery(t *testing.T) {
	const uid = "0b9f6c1e-7a52-4d0e-9c55-3f1d2a6b8e47"
	digest := signing.MessageID("evt.1")
	for id, want := range map[string][]string{
		"evt_1":   {"spec.event.id=evt_1"},
		"msg_123": {"spec.event.id=msg_123"},
		uid:       {"spec.event.id=" + uid, "spec.event.id="},
		digest:    {"spec.event.id=" + digest, ""},
	} {
		var got []string
		for _, selector := range idSelectors(id) {
			got = append(got, selecting(selector).String())
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s: selects %q, want %q", id, got, want)
		}
	}
}

func TestDeadLettersAreSelectedAsNarrowlyAsTheCRDAllows(t *testing.T) {
	const failed = "status.phase!=Pending,status.phase!=Retrying,status.phase!=Succeeded,status.phase!=Ignored"
	var asked []string
	q := newQuery(history.Query{}).deadLetters()
	err := q.withSelector(func(t terms) error {
		if asked = append(asked, selecting(t).String()); len(asked) == 1 {
			return apierrors.NewBadRequest("field label not supported: status.reason")
		}
		return nil
	})
	if want := []string{failed + ",status.reason!=BacklogFull,spec.test!=true", failed}; err != nil || !slices.Equal(asked, want) {
		t.Errorf("asked for %q, %v; want %q", asked, err, want)
	}
}

func TestInspectTakesOnlyAKindOffItsArgument(t *testing.T) {
	for argument, want := range map[string]string{
		"first": "first", "whd/first": "first", "webhookdelivery.outhook.dev/first": "first", "orders/123": "", "evt_1": "", "..": "",
	} {
		if name, ok := asDeliveryName(argument); ok != (want != "") || ok && name != want {
			t.Errorf("%q: got %q, %t; want %q", argument, name, ok, want)
		}
	}
}
