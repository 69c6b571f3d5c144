package poison

import (
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	apiextensionsv1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
	"k8s.io/utils/ptr"
)

type (
	schema = apiextensionsv1.JSONSchemaProps
	object = map[string]any
)

// element is the step of a path into a list or a map.
const element = "0"

var (
	texts = []any{
		"", " ", "s", "*", "..", "\x00", "a\nb", "Not a/label value!", "outhook.*", "-1", "AP8=", "text/plain", "Authorization",
		"true", "1 / 0 == 1", "event.data", "null", "{body}", "{signature}", "response.json",
	}
	durations = []any{"0", "1ns", ".5s", "5m", "1d", strings.Repeat("9", 31) + "d"}
	times     = []any{
		"", "soon", "0000-01-01T00:00:00Z", "0001-01-01T00:00:00Z", "1000-01-01T00:00:00+23:59", "2026-01-02t03:04:05z", "2026-01-02T03:04:05+99:99",
		"2026-01-02T03:04:05x5Z", "2026-01-02T03:04:05.123456789Z", "2026-02-30T25:61:61Z", "2999-12-31T23:59:59Z", "9999-12-31T23:59:59-23:59",
	}
	numbers = []any{0, -1, 1, 500, math.MaxInt32, math.MinInt32, math.MaxInt32 + 1, math.MaxInt64, math.MinInt64, 0.5, 1e19, json.Number("1.0")}
	values  = []any{nil, "", 1e308, []any{}, object{"": object{}, "a.b": nil}, object{"big": strings.Repeat("<", 100_000)}}
)

// site is a place in an object, and the edges of what its schema may take.
type site struct {
	path  []string
	edges []any
	// parents are the schemas on the way, one for each step.
	parents []schema
}

// generator knows the one address that objects may send to.
type generator struct{ url string }

// sites returns every place at or below one.
func (g generator) sites(at site, s schema) (all []site) {
	below := func(step string, child schema) {
		all = append(all, g.sites(site{path: append(slices.Clone(at.path), step), parents: append(slices.Clone(at.parents), s)}, child)...)
	}
	for _, name := range slices.Sorted(maps.Keys(s.Properties)) {
		below(name, s.Properties[name])
	}
	if s.Items != nil {
		below(element, *s.Items.Schema)
	}
	if s.AdditionalProperties != nil {
		below(element, *s.AdditionalProperties.Schema)
	}
	at.edges = g.edges(at.path[len(at.path)-1], s)
	return append(all, at)
}

func (g generator) edges(name string, s schema) []any {
	longest := int(ptr.Deref(s.MaxLength, 64))
	switch {
	case s.Enum != nil:
		var all []any
		for _, value := range s.Enum {
			all = append(all, json.RawMessage(value.Raw))
		}
		return all
	case name == "url" || name == "tokenURL":
		return []any{" " + strings.ToUpper(g.url) + " ", g.url + "/%zz", g.url + "?a=" + strings.Repeat("é", 2000), "http://:1", strings.Replace(g.url, "//", "//:@", 1)}
	case s.XIntOrString:
		return append([]any{"5xx", "500"}, numbers...)
	case ptr.Deref(s.XPreserveUnknownFields, false):
		return values
	case s.Type == "boolean":
		return []any{true, false}
	case s.Type == "integer":
		return append([]any{ptr.Deref(s.Minimum, 0), ptr.Deref(s.Maximum, 0)}, numbers...)
	case s.Type == "array":
		full := make([]any, *s.MaxItems)
		if name == "pending" {
			full = full[:100] // the controller asks the API server for each of them
		}
		for i := range full {
			full[i] = g.least(fmt.Sprint("a", i), *s.Items.Schema)
		}
		return []any{[]any{}, full}
	case s.Type == "object":
		return []any{nil, g.least(name, s)}
	case s.Format == "date-time" || longest == 35:
		return times
	case strings.Contains(fmt.Sprint(s.XValidations), "ns|us"):
		return durations
	}
	return append([]any{strings.Repeat("a", longest), strings.Repeat("😀", min(longest, 4096)), strings.Repeat("<", min(longest, 4096))}, texts...)
}

// least returns the smallest value that a schema may take. Text in it is made from word.
func (g generator) least(word string, s schema) any {
	switch {
	case s.Enum != nil:
		return json.RawMessage(s.Enum[0].Raw)
	case s.Format == "date-time":
		return "2026-01-02T03:04:05Z"
	case s.Type == "integer" || s.XIntOrString:
		return 500
	case s.Type == "array":
		return []any{g.least(word, *s.Items.Schema)}
	case s.Type == "object":
		o := object{}
		for _, name := range s.Required {
			if o[name] = g.least(word, s.Properties[name]); name == "tokenURL" {
				o[name] = g.url
			}
		}
		return o
	}
	return word
}

// set returns value, which it may change, with edge at a site. It adds what is missing on the way.
func (g generator) set(value any, at site, edge any) any {
	if len(at.path) == 0 {
		return edge
	}
	if list, isList := value.([]any); value == nil || isList && len(list) == 0 {
		value = g.least("s", at.parents[0])
	}
	rest := site{path: at.path[1:], parents: at.parents[1:]}
	switch v := value.(type) {
	case []any:
		v[0] = g.set(v[0], rest, edge)
	case object:
		v[at.path[0]] = g.set(v[at.path[0]], rest, edge)
	}
	return value
}
