package e2e

import (
	"strings"
	"testing"

	"sigs.k8s.io/controller-runtime/pkg/client"

	"outhook.dev/outhook/test/harness"
)

func TestInvalidManifestsAreRefusedWithFieldAndFix(t *testing.T) {
	env := harness.New(t)
	url := func(url string) string { return harness.WebhookManifest("bad", url, "description: bad") }
	webhook := func(spec string) string { return harness.WebhookManifest("bad", unusedURL, spec) }
	hmac := func(fields string) string { return webhook("signing: {scheme: HMAC, hmac: {" + fields + "}}") }
	params := func(fields string) string {
		return webhook("auth: {oauth2: {tokenURL: '" + unusedURL + "', secretRef: {name: o}, params: {" + fields + "}}}")
	}
	event := func(fields string) string { return harness.DeliveryManifest("bad", "orders", "event: {"+fields+"}") }

	for _, tc := range []struct{ name, manifest, field, fix string }{
		{"no url", url(""), "spec", "exactly one of url and urlFrom"},
		{"url and urlFrom", webhook(urlFromHook), "spec", "exactly one of url and urlFrom"},
		{"url without scheme", url("127.0.0.1/hooks"), "spec.url", "such as https://"},
		{"url with another scheme", url("ftp://127.0.0.1/hooks"), "spec.url", "http or https"},
		{"url without host", url("https:///hooks"), "spec.url", "such as https://"},
		{"url with NUL", url(unusedURL + "\x00"), "spec.url", "without control characters"},
		{"long url", url(unusedURL + strings.Repeat("a", 2048)), "spec.url", "2048"},
		{"misspelt field", webhook("timeuot: 5s"), "spec.timeuot", "unknown field"},
		{"timeout without unit", webhook(`timeout: "15"`), "spec.timeout", "such as 15s"},
		{"timeout as a number", webhook("timeout: 15"), "spec.timeout", "string"},
		{"zero timeout", webhook("timeout: 0s"), "spec.timeout", "between 1ms and 5m"},
		{"long timeout", webhook("timeout: 1h"), "spec.timeout", "between 1ms and 5m"},
		{"unknown scheme", webhook("signing: {scheme: Magic}"), "spec.signing.scheme", "StandardWebhooks"},
		{"secretRef without name", webhook("signing: {secretRef: {key: k}}"), "spec.signing.secretRef.name", "Required"},
		{"Secret in another namespace", webhook("signing: {secretRef: {name: other/key}}"), "spec.signing.secretRef.name", "should match"},
		{"unknown format", webhook("body: {format: XML}"), "spec.body.format", "Envelope"},
		{"header without value", webhook("headers: [{name: X-A}]"), "spec.headers[0]", "exactly one of value"},
		{"header with two values", webhook("headers: [{name: X-A, value: a, valueFrom: {secretKeyRef: {name: s}}}]"), "spec.headers[0]", "exactly one of value"},
		{"header name with colon", webhook(`headers: [{name: "X-A:", value: a}]`), "spec.headers[0].name", "such as X-Tenant"},
		{"connection header", webhook(`headers: [{name: Content-Length, value: "1"}]`), "spec.headers[0].name", "remove it"},
		{"header value with line break", webhook(`headers: [{name: X-A, value: "a\r\nX-B: b"}]`), "spec.headers[0].value", "one line"},
		{"repeated header", webhook("headers: [{name: X-A, value: a}, {name: x-a, value: b}]"), "spec.headers", "unique"},
		{"no attempts", webhook("retry: {maxAttempts: 0}"), "spec.retry.maxAttempts", "greater than or equal to 1"},
		{"schedule and backoff", webhook("retry: {schedule: [1s], backoff: {delay: 1s}}"), "spec.retry", "only one of schedule and backoff"},
		{"empty schedule", webhook("retry: {schedule: []}"), "spec.retry.schedule", "at least 1"},
		{"delay in weeks", webhook("retry: {schedule: [1s, 1w]}"), "spec.retry.schedule[1]", "7d"},
		{"negative delay", webhook("retry: {backoff: {delay: -1s}}"), "spec.retry.backoff.delay", "such as"},
		{"unknown policy", webhook("retry: {backoff: {policy: Fibonacci}}"), "spec.retry.backoff.policy", "Exponential"},
		{"too much jitter", webhook("retry: {jitterPercent: 101}"), "spec.retry.jitterPercent", "100"},
		{"giving up on success", webhook("retry: {giveUpOn: [200]}"), "spec.retry.giveUpOn[0]", "300 to 599"},
		{"unknown status class", webhook("retry: {giveUpOn: [6xx]}"), "spec.retry.giveUpOn[0]", "4xx"},
		{"no concurrency", webhook("limits: {maxConcurrent: 0}"), "spec.limits.maxConcurrent", "greater than or equal to 1"},
		{"no rate", webhook("limits: {ratePerSecond: 0}"), "spec.limits.ratePerSecond", "greater than or equal to 1"},
		{"unknown ordering", webhook("ordering: FIFO"), "spec.ordering", "PerSubject"},
		{"negative breaker", webhook("circuitBreaker: {afterFailures: -1}"), "spec.circuitBreaker.afterFailures", "greater than or equal to 0"},
		{"negative disable", webhook("disable: {afterFailedDeliveries: -1}"), "spec.disable.afterFailedDeliveries", "greater than or equal to 0"},
		{"unknown whenDisabled", webhook("whenDisabled: Drop"), "spec.whenDisabled", "Ignore"},
		{"expiry in words", webhook("expiresAt: tomorrow"), "spec.expiresAt", "such as 2026-"},
		{"expiry that does not exist", webhook(`expiresAt: "2030-02-30T00:00:00Z"`), "spec.expiresAt", "RFC 3339"},
		{"locked urlFrom", harness.WebhookManifest("bad", "", urlFromHook, "lockURL: true"), "spec", "lockURL needs url"},
		{"hmac without its scheme", webhook("signing: {hmac: {algorithm: SHA512}}"), "spec.signing", "set scheme: HMAC"},
		{"Ed25519 for HMAC", webhook("signing: {scheme: HMAC, keyType: Ed25519}"), "spec.signing", "needs scheme StandardWebhooks"},
		{"key without a scheme", webhook("signing: {scheme: None, secretRef: {name: k}}"), "spec.signing", "remove secretRef"},
		{"unknown hash", webhook("signing: {scheme: HMAC, hmac: {algorithm: MD5}}"), "spec.signing.hmac.algorithm", "SHA512"},
		{"signature in a connection header", webhook("signing: {scheme: HMAC, hmac: {header: Host}}"), "spec.signing.hmac.header", "remove it"},
		{"prefix with line break", webhook(`signing: {scheme: HMAC, hmac: {prefix: "a\n"}}`), "spec.signing.hmac.prefix", "such as sha256="},
		{"empty auth", webhook("auth: {}"), "spec.auth", "exactly one of basic and oauth2"},
		{"basic and oauth2", webhook("auth: {basic: {secretRef: {name: b}}, oauth2: {tokenURL: '" + unusedURL + "', secretRef: {name: o}}}"), "spec.auth", "exactly one of basic and oauth2"},
		{"relative tokenURL", webhook("auth: {oauth2: {tokenURL: /token, secretRef: {name: o}}}"), "spec.auth.oauth2.tokenURL", "such as https://"},
		{"tls without a Secret", webhook("tls: {}"), "spec.tls.secretRef", "Required"},
		{"header with value and expression", webhook("headers: [{name: X-A, value: a, expression: event.type}]"), "spec.headers[0]", "exactly one of value"},
		{"format and expression", webhook("body: {format: Raw, expression: event.data}"), "spec.body", "only one of format and expression"},
		{"method without a body", webhook("method: GET"), "spec.method", `"POST", "PUT", "PATCH"`},
		{"empty pathExpression", webhook(`pathExpression: ""`), "spec.pathExpression", "at least 1"},
		{"empty successWhen", webhook(`successWhen: ""`), "spec.successWhen", "at least 1"},
		{"parameter without name", webhook("query: [{value: a}]"), "spec.query[0].name", "Required"},
		{"parameter without value", webhook("query: [{name: a}]"), "spec.query[0]", "exactly one of value"},
		{"parameter with two values", webhook("query: [{name: a, value: b, expression: event.id}]"), "spec.query[0]", "exactly one of value"},
		{"unsigned body", hmac(`content: "{timestamp}"`), "spec.signing.hmac.content", "must hold {body}"},
		{"signed signature", hmac(`content: "{body}{signature}"`), "spec.signing.hmac.content", "only in {id}, {timestamp} and {body}"},
		{"doubled braces", hmac(`content: "{{body}}"`), "spec.signing.hmac.content", "only in {id}, {timestamp} and {body}"},
		{"value without signature", hmac(`value: "t={timestamp}"`), "spec.signing.hmac.value", "must hold {signature}"},
		{"unknown placeholder", hmac(`value: "t={time},v1={signature}"`), "spec.signing.hmac.value", "only in {id}, {timestamp} and {signature}"},
		{"signature twice", hmac(`value: "{signature},{signature}"`), "spec.signing.hmac.value", "set rotationSeparator"},
		{"value with line break", hmac(`value: "{signature}\n"`), "spec.signing.hmac.value", "one line"},
		{"prefix and value", hmac(`prefix: v0=, value: "{signature}"`), "spec.signing.hmac", "write the prefix into value"},
		{"placeholder in the separator", hmac(`rotationSeparator: ",v1={signature}"`), "spec.signing.hmac.rotationSeparator", "such as ,v1="},
		{"another grant", params("grant_type: password"), "spec.auth.oauth2.params", "belong to the grant"},
		{"scope as a parameter", params("scope: read"), "spec.auth.oauth2.params", "use scopes and secretRef"},
		{"client secret as a parameter", params("client_secret: a"), "spec.auth.oauth2.params", "use scopes and secretRef"},
		{"parameter name with a space", params("'a b': c"), "spec.auth.oauth2.params", "such as audience"},

		{"delivery without webhook", harness.Manifest("WebhookDelivery", "bad", harness.DefaultEvent), "spec.webhook", "Required"},
		{"delivery without event", harness.Manifest("WebhookDelivery", "bad", "webhook: orders"), "event is required", "add event.type"},
		{"event without type", event("id: a"), "spec.event.type", "Required"},
		{"reserved type", event("type: outhook.webhook.created"), "event.type", "choose another"},
		{"data and rawData", event("type: a, data: {}, rawData: x"), "spec.event", "only one of data, rawData"},
		{"bad base64", event(`type: a, rawDataBase64: "!!"`), "spec.event.rawDataBase64", "base64 -w0"},
		{"time in words", event("type: a, time: yesterday"), "spec.event.time", "such as 2026-"},
		{"time that does not exist", event(`type: a, time: "2026-02-30T00:00:00Z"`), "spec.event.time", "RFC 3339"},
		{"every tenant", event(`type: a, tenant: "*"`), "spec.event.tenant", "one tenant"},
		{"bad content type", event("type: a, contentType: json"), "spec.event.contentType", "such as application/json"},
		{"too much data", event("type: a, rawData: " + strings.Repeat("x", 512<<10+1)), "spec.event.rawData", "524288"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			err := env.For(t).TryCreate(tc.manifest, client.DryRunAll)
			if err == nil {
				t.Fatal("the manifest was accepted")
			}
			harness.Contains(t, "the refusal", err.Error(), tc.field, tc.fix)
		})
	}
}

func TestUnusualButValidManifestsAreAccepted(t *testing.T) {
	env := harness.New(t)
	for _, spec := range []string{
		"timeout: 1m30s",
		"retry: {schedule: [500ms, 1h30m, 1.5d, 7d]}",
		"retry: {backoff: {}, jitterPercent: 0}",
		`retry: {giveUpOn: [422, "404", 3xx]}`,
		`headers: [{name: X-Empty, value: ""}]`,
		"signing: {scheme: HMAC}",
		"signing: {keyType: Ed25519}",
		"circuitBreaker: {afterFailures: 0}",
		"body: {expression: event.data}",
		"body: {format: Form, expression: event.data}",
		`query: [{name: "tag[]", value: ""}, {name: "tag[]", expression: event.type}]`,
		`signing: {scheme: HMAC, hmac: {content: "{id}\n{timestamp}\n{body}\n", value: "{id} {timestamp} {signature}", rotationSeparator: " "}}`,
		`signing: {scheme: HMAC, hmac: {prefix: "{v1}=", rotationSeparator: ",v1="}}`,
	} {
		if err := env.TryCreate(harness.WebhookManifest("good", unusedURL, spec), client.DryRunAll); err != nil {
			t.Errorf("%s: %v", spec, err)
		}
	}
	for _, fields := range []string{"data: [1, 2]", "data: text", `rawData: ""`, `time: "2028-02-29T03:04:05.123456789+05:30"`} {
		manifest := harness.DeliveryManifest("good", "orders", "event: {type: a, "+fields+"}")
		if err := env.TryCreate(manifest, client.DryRunAll); err != nil {
			t.Errorf("%s: %v", fields, err)
		}
	}
}

func TestDeliverySpecIsImmutable(t *testing.T) {
	env := harness.New(t)
	for name, patch := range map[string]string{
		"webhook":      "spec: {webhook: other}",
		"type":         "spec: {event: {type: order.paid}}",
		"added-id":     "spec: {event: {id: other}}",
		"data":         "spec: {event: {data: {total: 121}}}",
		"added-data":   "spec: {event: {data: {more: true}}}",
		"removed-data": "spec: {event: {data: null}}",
	} {
		env.Delivery(name, "orders")
		if err := env.TryPatch(env.GetDelivery(name), patch); err == nil {
			t.Errorf("%q was accepted", patch)
		} else {
			harness.Contains(t, "the refusal of "+patch, err.Error(), "immutable", "create a new")
		}
	}

	env.Delivery("labelled", "orders")
	env.Must(env.TryPatch(env.GetDelivery("labelled"), "metadata: {labels: {team: shop}}"))
}
