package crd

import (
	"encoding/json"
	"math"
	"strings"
	"testing"
	"time"

	apiextensionsv1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
	"k8s.io/utils/ptr"

	"outhook.dev/outhook/api/v1alpha1"
)

func TestConstantsAgreeWithTheSchema(t *testing.T) {
	definition, err := Definition("webhooks")
	if err != nil {
		t.Fatal(err)
	}
	field := func(path string) apiextensionsv1.JSONSchemaProps {
		schema := *definition.Spec.Versions[0].Schema.OpenAPIV3Schema
		for name := range strings.SplitSeq(path, ".") {
			schema = schema.Properties[name]
		}
		return schema
	}
	for path, want := range map[string]int{
		"retry.maxAttempts": v1alpha1.DefaultMaxAttempts, "retry.jitterPercent": v1alpha1.DefaultJitterPercent,
		"limits.maxConcurrent": v1alpha1.DefaultMaxConcurrent, "limits.backlog": v1alpha1.DefaultBacklog,
		"limits.streamBacklog": v1alpha1.DefaultStreamBacklog, "circuitBreaker.afterFailures": v1alpha1.DefaultBreakerFailures,
		"history.succeededLimit": v1alpha1.DefaultSucceededLimit, "history.failedLimit": v1alpha1.DefaultFailedLimit,
		"disable.afterFailedDeliveries": v1alpha1.DefaultFailedDeliveries,
	} {
		var got int
		if err := json.Unmarshal(field("spec."+path).Default.Raw, &got); err != nil || got != want {
			t.Errorf("%s defaults to %d (%v), and in code to %d", path, got, err, want)
		}
	}
	for path, want := range map[string]time.Duration{
		"timeout": v1alpha1.DefaultTimeout, "history.succeededTTL": v1alpha1.DefaultSucceededTTL,
		"retry.backoff.delay": v1alpha1.DefaultBackoffDelay, "retry.backoff.maxDelay": v1alpha1.DefaultMaxDelay,
	} {
		var got v1alpha1.Duration
		if err := json.Unmarshal(field("spec."+path).Default.Raw, &got); err != nil || got.Or(0) != want {
			t.Errorf("%s defaults to %s (%v), and in code to %s", path, got, err, want)
		}
	}
	if got, want := string(field("spec.method").Default.Raw), `"`+string(v1alpha1.DefaultMethod)+`"`; got != want {
		t.Errorf("method defaults to %s, and in code to %s", got, want)
	}
	if got := *field("status.conditions").MaxItems; got != v1alpha1.MaxConditions {
		t.Errorf("a status holds %d conditions, and in code %d", got, v1alpha1.MaxConditions)
	}
}

// Older API servers, such as 1.32, ignore "format: int32", and one number that Go cannot decode stops
// every informer.
func TestEveryInt32IsBounded(t *testing.T) {
	var check func(path string, schema apiextensionsv1.JSONSchemaProps)
	check = func(path string, schema apiextensionsv1.JSONSchemaProps) {
		if schema.Format == "int32" && (ptr.Deref(schema.Minimum, math.Inf(-1)) < math.MinInt32 || ptr.Deref(schema.Maximum, math.Inf(1)) > math.MaxInt32) {
			t.Errorf("%s takes numbers that no int32 holds", path)
		}
		for name, field := range schema.Properties {
			check(path+"."+name, field)
		}
		if schema.Items != nil {
			check(path+"[]", *schema.Items.Schema)
		}
		if schema.AdditionalProperties != nil {
			check(path+"{}", *schema.AdditionalProperties.Schema)
		}
	}
	definitions, err := Definitions()
	if err != nil {
		t.Fatal(err)
	}
	for _, definition := range definitions {
		check(definition.Spec.Names.Kind, *definition.Spec.Versions[0].Schema.OpenAPIV3Schema)
	}
}
