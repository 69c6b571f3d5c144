package portal

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/tenant"
	"outhook.dev/outhook/portal/service"
	"outhook.dev/outhook/test/harness"
)

func TestALinkLogsInOnceAndOnlyItsTenant(t *testing.T) {
	s := newSite(t)
	second := s.StartPortal(nil, harness.PublicURL(s.portal.PortalURL))
	token, link, _ := s.TenantToken(s.portal, "acme", "")
	page, _, _ := strings.Cut(link, "#")
	want := func(what, link string, wanted int) {
		t.Helper()
		status, cookie := s.logIn(link)
		harness.Equal(t, what, status, wanted)
		harness.Equal(t, "whether there is a cookie after "+what, cookie != "", wanted == http.StatusNoContent)
	}
	want("a link at another tenant's page", strings.Replace(link, tenant.Handle(s.Namespace, "acme"), tenant.Handle(s.Namespace, "rival"), 1), 404)
	want("an API token as a code", page+"#"+token, 401)
	want("the first use", link, 204)
	want("the second use", link, 401)
	want("a use on another replica", strings.Replace(link, s.portal.PortalURL, second.PortalURL, 1), 401)

	_, link, _ = s.TenantToken(s.portal, "acme", "")
	s.backend("acme").do(204, "DELETE tokens", "")
	want("a revoked link", link, 401)
}

func TestATokenEndsWhenItExpiresOrIsRevokedOnEveryReplica(t *testing.T) {
	s := newSite(t)
	proxy := s.APIProxy()
	behind := s.StartPortal(nil, harness.Via(proxy))
	acme, rival := s.customer("acme", "").on(behind), s.customer("rival", "").on(behind)
	acme.list("")

	release := proxy.HoldWatches("secrets")
	s.backend("acme").do(204, "DELETE tokens", "")
	acme.refused(401, service.CodeUnauthorized, "GET webhooks", "")
	rival.list("")
	// This replica's cache has not seen the new key, and the burst is more than it looks up at once.
	counts := race(120, []caller{s.customer("acme", "").on(behind)}, func(int) (string, string) { return "GET event-types", "" })
	harness.Equal(t, "the answers to a new token", fmt.Sprint(counts), "map[200:120]")
	release()

	_, _, expiresAt := s.TenantToken(s.portal, "acme", "")
	harness.Equal(t, "the default lifetime", time.Until(expiresAt).Round(10*time.Minute), time.Hour)
	brief := s.customer("acme", `{"ttl": "1s"}`)
	s.Eventually(func() error {
		a, err := brief.try("GET webhooks", "")
		return harness.Expect(err == nil && a.status == 401, "answered %d, %v", a.status, err)
	})
	for field, body := range map[string]string{"ttl": `{"ttl": "366d"}`, "scopes": `{"scopes": []}`, "maxWebhooks": `{"maxWebhooks": -1}`} {
		harness.Equal(t, "the field at fault", s.backend("acme").refused(422, service.CodeInvalidField, "POST tokens", body).Details.Field, field)
	}
}

func TestNoWebhookCanNameTheKeyThatSignsTokens(t *testing.T) {
	s := newSite(t)
	s.customer("acme", "")
	s.Webhook("thief", unusedURL, fmt.Sprintf("headers: [{name: X-Key, valueFrom: {secretKeyRef: {name: %s}}}]", tenant.RecordName(s.Namespace, "acme")))
	s.WaitStalled("thief", v1alpha1.ReasonSecretNotFound)
}

func TestTenantsWhoseIDsAreNotNamesWorkAndStayApart(t *testing.T) {
	s := newSite(t)
	rcv := s.Receiver()
	ids := []string{"Acme Corp", "acme corp", "org/42", "org%2F42", "..", "a,b=c!\\d", "auth0|5f7c", "株式会社 🙂", "?#&", strings.Repeat("é", 253)}
	for i, id := range ids {
		c, eventID := s.customer(id, ""), fmt.Sprint("event-", i)
		w := c.add(rcv.URL)
		harness.Equal(t, "the stored tenant", s.GetWebhook(w.ID).Spec.Tenant, id)
		harness.Equal(t, "the endpoints of "+id, len(c.list("").Items), 1)
		harness.Equal(t, "the matches of "+id, fmt.Sprint(s.publish(id, "order.paid", eventID)), "["+w.ID+"]")
		c.waitDeliveries("phase=Succeeded", eventID)
		s.customer(id, `{"maxWebhooks": 1}`).refused(403, service.CodeLimitReached, "POST webhooks", endpointAt(rcv.URL))
		s.credential(id, "")
	}
	for _, id := range []string{"*", "a\x00b", "\xff", strings.Repeat("a", 254)} {
		s.backend(id).refused(400, service.CodeInvalidRequest, "POST tokens", "")
		s.backend(id).refused(400, service.CodeInvalidRequest, "POST webhooks", endpointAt(rcv.URL))
	}
}

func TestThePluginPrintsALinkAndAToken(t *testing.T) {
	env := harness.New(t)
	dir := t.TempDir()
	env.Must(os.Symlink(harness.Binary(), filepath.Join(dir, "kubectl-outhook")))
	kubectl, variables := env.KubectlForPlugins()
	run := func(program string, args ...string) (string, error) {
		cmd := exec.CommandContext(t.Context(), program, append(args, "-n", env.Namespace)...)
		cmd.Env = append(variables, "PATH="+dir)
		out, err := cmd.CombinedOutput()
		return strings.TrimSpace(string(out)), err
	}
	refused := func(cause string, args ...string) {
		t.Helper()
		out, err := run(kubectl, append([]string{"outhook", "portal"}, args...)...)
		harness.Equal(t, "whether it failed", err != nil, true)
		harness.Contains(t, "the error", out, cause)
	}
	refused("has no WebhookPortal", "acme")
	env.OpenPortal()
	refused("no portal serves", "acme")
	refused("stands for all tenants", "*")
	refused("is not a scope", "acme", "--scopes", "write")

	s := &site{Env: env, t: t, portal: env.StartPortal(nil, harness.PortalPrefix("/hooks"))}
	var link string
	env.Eventually(func() (err error) {
		link, err = run(kubectl, "outhook", "portal", "acme")
		return harness.Expect(err == nil, "%s", link)
	})
	status, _ := s.logIn(link)
	harness.Equal(t, "logging in with "+link, status, 204)

	out, err := run(harness.Binary(), "portal", "--scopes", "read", "acme", "-o", "json")
	env.Must(err)
	var issued service.Token
	env.Must(json.Unmarshal([]byte(out), &issued))
	reader := caller{site: s, base: s.portal.PortalURL, tenant: "acme", token: issued.Token}
	reader.list("")
	harness.Equal(t, "the missing scope", reader.refused(403, service.CodeForbidden, "POST webhooks", endpointAt(unusedURL)).Details.Scope, "manage")
	reader.base = strings.TrimSuffix(reader.base, "/hooks")
	reader.refused(404, service.CodeNotFound, "GET webhooks", "")
}
