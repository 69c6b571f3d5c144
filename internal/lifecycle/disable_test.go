package lifecycle

import (
	"testing"
	"time"

	"k8s.io/utils/ptr"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/send"
)

const (
	digest = "digest"

	earlier, later = "2026-01-01T00:00:00Z", "2026-01-03T00:00:00Z"
)

var now = time.Date(2026, 1, 2, 0, 0, 0, 0, time.UTC)

// step is one thing that happens to a Webhook.
type step = func(*v1alpha1.Webhook)

// after returns an active Webhook, once the steps have happened to it.
func after(steps ...step) *v1alpha1.Webhook {
	w := &v1alpha1.Webhook{}
	w.Generation = 1
	reconciled(w)
	for _, step := range steps {
		step(w)
	}
	return w
}

func reconciled(w *v1alpha1.Webhook) {
	Resume(w, digest, time.Now())
	SetReady(w, nil)
	SetDisabled(w, SwitchedOff(w, now), now)
}

func gone(w *v1alpha1.Webhook) {
	w.Status.AutomaticDisable, w.Status.Stats.ConsecutiveFailures = &v1alpha1.AutomaticDisable{Reason: v1alpha1.ReasonGone}, 3
	SetDisabled(w, SwitchedOff(w, now), now)
}

func edited(w *v1alpha1.Webhook)      { w.Generation++ }
func suspended(w *v1alpha1.Webhook)   { w.Spec.Suspend = true }
func unsuspended(w *v1alpha1.Webhook) { w.Spec.Suspend = false }

func expiring(at v1alpha1.Timestamp) step {
	return func(w *v1alpha1.Webhook) { w.Spec.ExpiresAt = at }
}

func resumed(at string) step {
	return func(w *v1alpha1.Webhook) { w.Annotations = map[string]string{v1alpha1.AnnotationResume: at} }
}

func TestDisableAfterFollowsThePolicy(t *testing.T) {
	for name, tt := range map[string]struct {
		policy   v1alpha1.Disable
		code     int32
		failures int64
		want     string
	}{
		"410":                         {code: 410, want: v1alpha1.ReasonGone},
		"410, turned off":             {policy: v1alpha1.Disable{OnGone: new(false)}, code: 410},
		"nine failures":               {code: 500, failures: 9},
		"ten failures":                {code: 500, failures: 10, want: v1alpha1.ReasonConsecutiveFailures},
		"a limit of one":              {policy: v1alpha1.Disable{AfterFailedDeliveries: new(int32(1))}, failures: 1, want: v1alpha1.ReasonConsecutiveFailures},
		"410, before the least time":  {policy: v1alpha1.Disable{AfterFailingFor: "1d"}, code: 410, want: v1alpha1.ReasonGone},
		"the count, but not the time": {policy: v1alpha1.Disable{AfterFailingFor: "61m"}, code: 500, failures: 1000},
		"the time, but not the count": {policy: v1alpha1.Disable{AfterFailingFor: "1h"}, code: 500, failures: 9},
		"the count and the time":      {policy: v1alpha1.Disable{AfterFailingFor: "1h"}, code: 500, failures: 10, want: v1alpha1.ReasonConsecutiveFailures},
		"no limit":                    {policy: v1alpha1.Disable{AfterFailedDeliveries: new(int32(0))}, code: 500, failures: 1000},
	} {
		w := &v1alpha1.Webhook{Spec: v1alpha1.WebhookSpec{Disable: tt.policy}}
		disable := DisableAfter(w, &send.Result{Attempt: v1alpha1.Attempt{StatusCode: tt.code}}, Failures{Count: tt.failures, Since: now.Add(-time.Hour)}, now)
		if got := ptr.Deref(disable, v1alpha1.AutomaticDisable{}).Reason; got != tt.want {
			t.Errorf("%s: reason = %q, want %q", name, got, tt.want)
		}
	}
}

func TestOnlyAResumeEndsAnAutomaticDisable(t *testing.T) {
	hadOtherURL := func(w *v1alpha1.Webhook) { w.Status.URLDigest = "other" }
	lostItsURL := func(w *v1alpha1.Webhook) { Resume(w, "", time.Now()) }
	for name, tt := range map[string]struct {
		steps    []step
		state    string
		failures int64
	}{
		"an edit":                   {[]step{gone, edited}, v1alpha1.ReasonGone, 3},
		"the annotation":            {[]step{gone, resumed(later)}, v1alpha1.ReasonActive, 0},
		"an annotation handled":     {[]step{resumed(later), reconciled, gone}, v1alpha1.ReasonGone, 3},
		"an annotation reverted":    {[]step{resumed(later), reconciled, gone, resumed(earlier)}, v1alpha1.ReasonGone, 3},
		"a malformed annotation":    {[]step{gone, resumed("now")}, v1alpha1.ReasonGone, 3},
		"a new URL":                 {[]step{gone, hadOtherURL}, v1alpha1.ReasonActive, 0},
		"a URL that was unreadable": {[]step{gone, lostItsURL}, v1alpha1.ReasonGone, 3},
		"a suspension":              {[]step{gone, suspended}, v1alpha1.ReasonSuspended, 3},
		"a suspension lifted":       {[]step{gone, suspended, reconciled, unsuspended}, v1alpha1.ReasonActive, 0},
		"a resume while suspended":  {[]step{gone, suspended, resumed(later)}, v1alpha1.ReasonSuspended, 0},
		"a resume while expired":    {[]step{gone, expiring(earlier), resumed(later)}, v1alpha1.ReasonExpired, 0},
		"an expiry moved":           {[]step{gone, expiring(earlier), reconciled, expiring(later)}, v1alpha1.ReasonGone, 3},
	} {
		s := after(append(tt.steps, reconciled)...).Status
		if s.State != tt.state || s.Stats.ConsecutiveFailures != tt.failures {
			t.Errorf("%s: %s with %d failures, want %s with %d", name, s.State, s.Stats.ConsecutiveFailures, tt.state, tt.failures)
		}
		if active := tt.state == v1alpha1.ReasonActive; *s.Enabled != active || (s.DisabledAt == "") != active {
			t.Errorf("%s: enabled is %t and disabledAt %q", name, *s.Enabled, s.DisabledAt)
		}
	}
}
