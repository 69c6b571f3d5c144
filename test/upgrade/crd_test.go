package upgrade

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	apiextensionsv1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"

	"outhook.dev/outhook/test/harness"
)

// reviewed lists breaks that are none, each with its reason. No program can tell that a changed CEL
// rule only concerns a new field, for one.
var reviewed = []string{
	// The same values, at a cost that Kubernetes 1.32 allows; hack/controlplane/1.32 compares the two rules.
	"Webhook/v1alpha1.spec.retry.giveUpOn[]: new rule type(self) in [int] ? self >= 300 && self <= 599 : " +
		"(self in ['3xx', '4xx', '5xx'] || size(self) == 3 && self >= '300' && self <= '599' && " +
		"[1, 2].all(i, self.charAt(i) >= '0' && self.charAt(i) <= '9'))",
	// These two concern only spec.service, which no released object has.
	"Webhook/v1alpha1.spec: new rule (has(self.url) ? 1 : 0) + (has(self.urlFrom) ? 1 : 0) + (has(self.service) ? 1 : 0) == 1",
	"WebhookPortal/v1alpha1.spec.template: new rule !has(self.service)",
	// It differs from the old rule only for the format Form, which no release took.
	"Webhook/v1alpha1.spec.body: new rule !(has(self.format) && has(self.expression)) || self.format == 'Form'",
	// It holds for any hmac without value, which no release had.
	"Webhook/v1alpha1.spec.signing.hmac: new rule !has(self.value) || !has(self.prefix) || size(self.prefix) == 0",
}

func TestCRDsAreCompatibleWithEachRelease(t *testing.T) {
	eachRelease(t, crdsFile, func(t *testing.T, dir string) {
		for _, released := range readLines[definition](t, dir+crdsFile) {
			for _, found := range breaks(released, harness.CRDs(t)) {
				if !slices.Contains(reviewed, found) {
					t.Error(found)
				}
			}
		}
	})
}

func TestCompatibilityCheckTellsBreaksFromAdditions(t *testing.T) {
	field := func(path string, change func(*jsonSchema)) func(*definition) {
		var edit func(s *jsonSchema, steps []string)
		edit = func(s *jsonSchema, steps []string) {
			switch {
			case len(steps) == 0:
				change(s)
			case s.Items != nil:
				edit(s.Items.Schema, steps)
			default:
				child := s.Properties[steps[0]]
				edit(&child, steps[1:])
				s.Properties[steps[0]] = child
			}
		}
		return func(d *definition) { edit(d.Spec.Versions[0].Schema.OpenAPIV3Schema, strings.Split(path, ".")) }
	}
	for _, c := range []struct {
		change func(*definition)
		want   string
	}{
		{field("spec", func(s *jsonSchema) { s.Properties["new"] = jsonSchema{Type: "string"} }), ""},
		{field("spec.url", func(s *jsonSchema) { s.Description, s.MaxLength, s.XValidations[0].Message = "a", nil, "b" }), ""},
		{field("spec.ordering", func(s *jsonSchema) { s.Enum = append(s.Enum, apiextensionsv1.JSON{Raw: json.RawMessage(`"New"`)}) }), ""},
		{field("spec", func(s *jsonSchema) { delete(s.Properties, "filter") }), "spec.filter: removed"},
		{field("spec", func(s *jsonSchema) { s.Required = []string{"url"} }), "spec: url is now required"},
		{field("spec.suspend", func(s *jsonSchema) { s.Type = "string" }), "spec.suspend: changed"},
		{field("spec.timeout", func(s *jsonSchema) { s.Default = nil }), "spec.timeout: changed"},
		{field("spec.events", func(s *jsonSchema) { s.XListType = new("set") }), "spec.events: changed"},
		{field("spec.headers.value", func(s *jsonSchema) { *s.MaxLength-- }), "spec.headers[].value: a bound is tighter"},
		{field("spec.limits.backlog", func(s *jsonSchema) { *s.Minimum++ }), "backlog: a bound is tighter"},
		{field("status.resumeCount", func(s *jsonSchema) { s.Maximum = new(9.0) }), "resumeCount: a bound is tighter"},
		{field("spec.tenant", func(s *jsonSchema) { s.Pattern = "^a" }), "spec.tenant: changed"},
		{field("spec.ordering", func(s *jsonSchema) { s.Enum = s.Enum[1:] }), "spec.ordering: a value is no longer allowed"},
		{field("spec.url", func(s *jsonSchema) { s.XValidations[0].Rule = "false" }), "spec.url: new rule false"},
		{func(d *definition) { d.Spec.Versions[0].Served = false }, "no longer served"},
		{func(d *definition) { d.Spec.Versions[0].SelectableFields = nil }, "selector is gone"},
		{func(d *definition) { d.Spec.Names.ShortNames = nil }, "names, scope or subresources"},
		{func(d *definition) { d.Name = "other" }, "no longer served"},
	} {
		current := harness.CRDs(t)
		webhooks := &current[slices.IndexFunc(current, func(d definition) bool { return d.Spec.Names.Kind == "Webhook" })]
		released := *webhooks.DeepCopy()
		c.change(webhooks)
		if got := breaks(released, current); (len(got) == 0) != (c.want == "") || !strings.Contains(fmt.Sprint(got), c.want) {
			t.Errorf("found %q, want %q", got, c.want)
		}
	}
}
