package e2e

import (
	"fmt"
	"strings"
	"testing"

	"sigs.k8s.io/controller-runtime/pkg/client"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/test/harness"
)

func portalManifest(spec string) string {
	return harness.Manifest("WebhookPortal", v1alpha1.PortalName, spec)
}

func TestInvalidWebhookPortalsAreRefusedWithFieldAndFix(t *testing.T) {
	env := harness.New(t)
	err := env.TryCreate(harness.Manifest("WebhookPortal", "second", "title: a"), client.DryRunAll)
	harness.Contains(t, "the refusal of another name", fmt.Sprint(err), "name it default")

	for _, c := range []struct{ spec, field, fix string }{
		{"title: " + strings.Repeat("a", 81), "spec.title", "80"},
		{"logo: https://example.com/logo.png", "spec.logo", "must be a data URL"},
		{"logo: 'data:text/html;base64,YQ=='", "spec.logo", "must be a data URL"},
		{`logo: "data:image/png;base64,YQ==\n"`, "spec.logo", "must be a data URL"},
		{"logo: 'data:image/png;base64," + strings.Repeat("A", 128<<10) + "'", "spec.logo", "131072"},
		{"accentColor: red", "spec.accentColor", "#4f46e5"},
		{"accentColor: '#fff;}'", "spec.accentColor", "#4f46e5"},
		{"backURL: 'javascript:alert(1)'", "spec.backURL", "http or https"},
		{"backURL: /settings", "spec.backURL", "absolute"},
		{"eventTypes: [{name: order.*}]", "spec.eventTypes[0].name", "one exact type"},
		{"eventTypes: [{description: a}]", "spec.eventTypes[0].name", "Required"},
		{"eventTypes: [{name: a}, {name: a}]", "spec.eventTypes[1]", "Duplicate"},
		{"template: {url: '" + unusedURL + "'}", "spec.template", "remove url and urlFrom"},
		{"template: {" + urlFromHook + "}", "spec.template", "remove url and urlFrom"},
		{"template: {service: {name: billing}}", "spec.template", "remove service"},
		{"template: {tenant: acme}", "spec.template", "remove tenant"},
		{"template: {signing: {secretRef: {name: key}}}", "spec.template", "remove signing.secretRef"},
		{"template: {timeout: 1h}", "spec.template.timeout", "between 1ms and 5m"},
		{"template: {retry: {giveUpOn: [200]}}", "spec.template.retry.giveUpOn[0]", "300 to 599"},
		{"maxWebhooksPerTenant: -1", "spec.maxWebhooksPerTenant", "greater than or equal to 0"},
		{"requestsPerMinute: 0", "spec.requestsPerMinute", "greater than or equal to 1"},
		{"allowedOrigins: ['*']", "spec.allowedOrigins[0]", "such as https://app.example.com"},
		{"allowedOrigins: [https://app.example.com/]", "spec.allowedOrigins[0]", "trailing slash"},
		{"allowedOrigins: ['https://example.com; script-src *']", "spec.allowedOrigins[0]", "must be an origin"},
	} {
		err := env.TryCreate(portalManifest(c.spec), client.DryRunAll)
		harness.Contains(t, fmt.Sprintf("the refusal of %.80s", c.spec), fmt.Sprint(err), c.field, c.fix)
	}
}

func TestUnusualButValidWebhookPortalsAreAccepted(t *testing.T) {
	env := harness.New(t)
	var catalogue []string
	for i := range 256 {
		catalogue = append(catalogue, fmt.Sprintf("{name: %s%03d}", strings.Repeat("a", 250), i))
	}
	for _, spec := range []string{
		"accentColor: '#FFF'",
		"logo: 'data:image/svg+xml;base64," + strings.Repeat("A", 127<<10) + "'",
		"eventTypes: [{name: a, example: text}, {name: b, example: [1, null]}, {name: outhook.webhook.disabled}]",
		"eventTypes: [" + strings.Join(catalogue, ", ") + "]",
		"template: {verify: true, lockURL: true, signing: {scheme: HMAC}, retry: {maxAttempts: 5}}",
		"maxWebhooksPerTenant: 0",
		"allowedOrigins: ['https://*.example.com', 'http://localhost:3000']",
	} {
		if err := env.TryCreate(portalManifest(spec), client.DryRunAll); err != nil {
			t.Errorf("%.80s: %.400v", spec, err)
		}
	}
}

func TestWebhookPortalWithoutASpecGetsTheDefaultsThatTheCodeAssumes(t *testing.T) {
	env := harness.New(t)
	env.Must(env.TryCreate("apiVersion: outhook.dev/v1alpha1\nkind: WebhookPortal\nmetadata: {name: default}"))
	spec := env.OpenPortal().Spec
	harness.Equal(t, "maxWebhooksPerTenant", *spec.MaxWebhooksPerTenant, v1alpha1.DefaultMaxWebhooksPerTenant)
	harness.Equal(t, "requestsPerMinute", spec.RequestsPerMinute, v1alpha1.DefaultRequestsPerMinute)
	harness.Equal(t, "the template's timeout", spec.Template.Timeout.Or(0), v1alpha1.DefaultTimeout)
	harness.Equal(t, "private addresses or credentials are open", spec.AllowPrivateAddresses || spec.ShareCredentials, false)
}
