package tenant

import (
	"bytes"
	"reflect"
	"slices"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"

	"outhook.dev/outhook/api/v1alpha1"
)

var (
	testKey = bytes.Repeat([]byte("k"), keyBytes)
	noon    = time.Date(2026, 1, 2, 12, 0, 0, 0, time.UTC)
)

// Tokens last up to a year and Records longer, so what a release wrote must keep working. Never edit these.
const (
	releasedToken  = "eyJhbGciOiJIUzI1NiIsInR5cCI6IkpXVCJ9.eyJuYW1lc3BhY2UiOiJzaG9wIiwidGVuYW50Ijoib3JnLzQyIiwic2NvcGVzIjpbInJlYWQiLCJyZXBsYXkiXSwibWF4V2ViaG9va3MiOjAsInVudGlsIjoxNzY3MzU4ODAwLCJhdWQiOlsib3V0aG9vay5kZXYvcG9ydGFsL3YxL2FwaSJdLCJleHAiOjE3NjczNTg4MDAsImp0aSI6IkEifQ.NSSfxdJ_gUfIOGGR405PW1y2jl1Q9lCh7oAXyc2QsJE"
	releasedHandle = "1ee6cb299f713883da0f5b98"
	releasedState  = `{"keyUntil":"2026-01-03T13:00:00Z","usedLogins":{"A":"2026-01-02T12:05:00Z"},"lockedBy":"B","lockedUntil":"2026-01-02T12:00:20Z","revision":7,"changedAt":"2026-01-02T12:00:00Z"}`
)

func TestWhatAReleaseWroteIsStillRead(t *testing.T) {
	secret := &corev1.Secret{Data: map[string][]byte{"tenant": []byte("org/42"), "key": testKey, "state": []byte(releasedState)}}
	record := RecordOf(secret, "org/42")
	if !reflect.DeepEqual(record.encode("org/42"), secret.Data) {
		t.Errorf("the Record is written back as %q", record.encode("org/42"))
	}
	claims, err := Verify(record.Key, releasedToken, UseAPI, noon)
	want := Grant{Namespace: "shop", Tenant: "org/42", Scopes: []Scope{ScopeRead, ScopeReplay}, MaxWebhooks: new(0), Until: noon.Add(time.Hour).Unix()}
	if err != nil || !reflect.DeepEqual(claims.Grant, want) {
		t.Errorf("got %+v, %v", claims, err)
	}
	if got := RecordName("shop", "org/42"); got != "outhook-tenant-"+releasedHandle {
		t.Errorf("the Record's name is %s", got)
	}
}

func TestATokenHoldsOnlyForItsKeyUseAndTime(t *testing.T) {
	grant := Grant{Namespace: "shop", Tenant: "acme", Until: noon.Add(time.Hour).Unix()}
	sign := func(key []byte, lifetime time.Duration) string {
		token, _, err := Sign(key, grant, UsePage, noon, lifetime)
		if err != nil {
			t.Fatal(err)
		}
		return token
	}
	for name, c := range map[string]struct {
		key   []byte
		token string
		use   Use
		after time.Duration
		valid bool
	}{
		"in its last second":     {testKey, sign(testKey, time.Minute), UsePage, time.Minute - time.Second, true},
		"after its lifetime":     {testKey, sign(testKey, time.Minute), UsePage, time.Minute, false},
		"after its grant":        {testKey, sign(testKey, MaxTTL), UsePage, time.Hour, false},
		"for another use":        {testKey, sign(testKey, time.Minute), UseAPI, 0, false},
		"under another key":      {bytes.ToUpper(testKey), sign(testKey, time.Minute), UsePage, 0, false},
		"for a tenant of no key": {nil, sign([]byte{}, time.Minute), UsePage, 0, false},
	} {
		if _, err := Verify(c.key, c.token, c.use, noon.Add(c.after)); (err == nil) != c.valid {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestARecordThatAWebhookCouldReadOrThatIsAnothersHasNoKey(t *testing.T) {
	secret := &corev1.Secret{Data: (&Record{Key: testKey}).encode("acme")}
	if RecordOf(secret, "acme").Key == nil || RecordOf(secret, "rival").Key != nil {
		t.Error("the key must be acme's alone")
	}
	if secret.Labels = map[string]string{v1alpha1.LabelSecret: "true"}; RecordOf(secret, "acme").Key != nil {
		t.Error("a key that a Webhook can name still signs")
	}
}

func TestARecordIsKeptAsLongAsItsLongestToken(t *testing.T) {
	var r Record
	r.ensureKey(noon.Add(MaxTTL))
	key := r.Key
	r.ensureKey(noon.Add(time.Hour))
	secret := &corev1.Secret{Data: r.encode("acme")}
	if !bytes.Equal(key, r.Key) || Obsolete(secret, noon.Add(MaxTTL)) || !Obsolete(secret, noon.Add(2*MaxTTL)) {
		t.Errorf("the key changed, or is kept until %s", r.KeyUntil)
	}
}

func TestOriginsMatchAsABrowserSendsThem(t *testing.T) {
	portal := &v1alpha1.WebhookPortal{Spec: v1alpha1.WebhookPortalSpec{AllowedOrigins: []string{"https://app.example.com:443", "https://*.example.org"}}}
	for origin, want := range map[string]bool{
		"https://app.example.com": true, "https://a.example.org": true, "https://a.b.example.org": true,
		"http://app.example.com": false, "https://app.example.com:8443": false, "https://app.example.com.example.net": false,
		"https://example.org": false, "https://notexample.org": false, "https://example.net/.example.org": false, "null": false, "": false,
	} {
		if got := AllowsOrigin(portal, origin); got != want {
			t.Errorf("%q: got %t", origin, got)
		}
	}
}

func TestAPortalStallsOnACredentialThatIsNotSharedOrABadExpression(t *testing.T) {
	ref, total := v1alpha1.SecretRef{Name: "login"}, v1alpha1.Body{Expression: `{"total": event.data.total}`}
	header := v1alpha1.Header{Name: "X-Key", ValueFrom: &v1alpha1.ValueSource{SecretKeyRef: v1alpha1.SecretKeyRef{Name: "-signing-key"}}}
	for i, c := range []struct {
		template        v1alpha1.WebhookSpec
		private, shared string
	}{
		{v1alpha1.WebhookSpec{}, "", ""},
		{v1alpha1.WebhookSpec{TLS: &v1alpha1.TLS{SecretRef: ref}}, v1alpha1.ReasonCredentialsNotShared, ""},
		{v1alpha1.WebhookSpec{Headers: []v1alpha1.Header{header}}, v1alpha1.ReasonCredentialsNotShared, ""},
		{v1alpha1.WebhookSpec{Query: []v1alpha1.QueryParameter{{Name: "key", ValueFrom: header.ValueFrom}}}, v1alpha1.ReasonCredentialsNotShared, ""},
		{v1alpha1.WebhookSpec{PathExpression: "event."}, v1alpha1.ReasonInvalidExpression, v1alpha1.ReasonInvalidExpression},
		{v1alpha1.WebhookSpec{SuccessWhen: "response."}, v1alpha1.ReasonInvalidExpression, v1alpha1.ReasonInvalidExpression},
		{v1alpha1.WebhookSpec{Filter: "event."}, v1alpha1.ReasonInvalidExpression, v1alpha1.ReasonInvalidExpression},
		{v1alpha1.WebhookSpec{Body: total}, "", ""},
		{v1alpha1.WebhookSpec{Body: total, Verify: true}, v1alpha1.ReasonInvalidExpression, v1alpha1.ReasonInvalidExpression},
		{v1alpha1.WebhookSpec{Body: v1alpha1.Body{Expression: `{"for": event.tenant}`}, Verify: true}, "", ""},
		{v1alpha1.WebhookSpec{Headers: slices.Repeat([]v1alpha1.Header{{Value: new("")}}, 17)}, v1alpha1.ReasonInvalidTemplate, v1alpha1.ReasonInvalidTemplate},
		{v1alpha1.WebhookSpec{Service: &v1alpha1.ServiceTarget{Name: "billing"}}, v1alpha1.ReasonInvalidTemplate, v1alpha1.ReasonInvalidTemplate},
		{v1alpha1.WebhookSpec{Tenant: "*"}, v1alpha1.ReasonInvalidTemplate, v1alpha1.ReasonInvalidTemplate},
	} {
		for shared, want := range map[bool]string{false: c.private, true: c.shared} {
			var got string
			if problem := CheckPortal(&v1alpha1.WebhookPortal{Spec: v1alpha1.WebhookPortalSpec{Template: c.template, ShareCredentials: shared}}); problem != nil {
				got = problem.Reason
			}
			if got != want {
				t.Errorf("template %d, shared %t: got %q, want %q", i, shared, got, want)
			}
		}
	}
}
