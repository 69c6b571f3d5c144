package e2e

import (
	"encoding/json"
	"errors"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/util/yaml"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"outhook.dev/outhook/test/harness"
)

// Argo CD predicts an apply without asking the API server. A default inside a list or struct that an
// apply replaces as a whole is then a difference that no sync removes.
func TestAPIServerChangesNoValueThatWeShip(t *testing.T) {
	env := harness.New(t)
	admin, err := client.New(env.Cluster().Config, client.Options{})
	env.Must(err)
	values := filepath.Join(t.TempDir(), "values.yaml")
	env.Must(os.WriteFile(values, []byte(everyChartValue), 0o600))
	manifests := map[string]string{
		"the chart": mustRun(t, helm(t, os.DevNull, "template", chartDir, chartImage, "--namespace", env.Namespace, "--values", values)),
	}
	for _, base := range []string{"default", "namespaced", "network-policy", "portal-example"} {
		manifests[base] = env.Kubectl("kustomize", configDir(base))
	}
	manifests["portal-example"] = strings.ReplaceAll(manifests["portal-example"], "namespace: customers", "namespace: "+env.Namespace)
	samples, err := filepath.Glob(configDir("samples/*.yaml"))
	env.Must(err)
	for _, sample := range samples {
		text, err := os.ReadFile(sample)
		env.Must(err)
		manifests[filepath.Base(sample)] = string(text)
	}

	const manager = "argocd-controller"
	for source, manifest := range manifests {
		compared := 0
		for decoder := yaml.NewYAMLToJSONDecoder(strings.NewReader(manifest)); ; {
			var shipped unstructured.Unstructured
			if err = decoder.Decode(&shipped); errors.Is(err, io.EOF) {
				break
			}
			env.Must(err)
			if shipped.Object == nil || shipped.GetKind() == "Secret" {
				continue // Argo CD knows that a Secret's stringData becomes data.
			}
			stored := shipped.DeepCopy()
			if stored.GetNamespace() == "" {
				stored.SetNamespace(env.Namespace) // The client ignores it for a cluster-scoped kind.
			}
			env.Must(admin.Apply(t.Context(), client.ApplyConfigurationFromUnstructured(stored), client.FieldOwner(manager), client.ForceOwnership, client.DryRunAll))
			for _, entry := range stored.GetManagedFields() {
				if entry.Manager == manager {
					var owned ownedFields
					env.Must(json.Unmarshal(entry.FieldsV1.GetRawBytes(), &owned))
					owned.compare(t, source+": "+shipped.GetKind()+"/"+shipped.GetName(), shipped.Object, stored.Object)
					compared++
				}
			}
		}
		env.Must(harness.Expect(compared > 0, "nothing in %s was compared", source))
	}
}

// ownedFields is the tree of an entry in managedFields. An apply replaces each leaf as a whole.
type ownedFields map[string]ownedFields

// compare reports each leaf that differs between two decoded JSON values.
func (o ownedFields) compare(t *testing.T, path string, shipped, stored any) {
	t.Helper()
	if len(o) == 0 && !reflect.DeepEqual(shipped, stored) {
		t.Errorf("%s is shipped as\n%.500v\nand stored as\n%.500v", path, shipped, stored)
	}
	for step, below := range o {
		switch kind, name, _ := strings.Cut(step, ":"); kind {
		case "f":
			sent, _ := shipped.(map[string]any)
			kept, _ := stored.(map[string]any)
			below.compare(t, path+"."+name, sent[name], kept[name])
		case "k":
			below.compare(t, path+name, keyedItem(t, shipped, name), keyedItem(t, stored, name))
		}
	}
}

// keyedItem returns the item of a list that has a key. The item may leave out a part of the key that
// has a default, such as a port's protocol.
func keyedItem(t *testing.T, list any, key string) any {
	t.Helper()
	var parts map[string]any
	if err := yaml.Unmarshal([]byte(key), &parts); err != nil {
		t.Fatal(err)
	}
	all, _ := list.([]any)
items:
	for _, item := range all {
		for name, want := range parts {
			if got, set := item.(map[string]any)[name]; set && got != want {
				continue items
			}
		}
		return item
	}
	t.Fatalf("no item of %v has the key %s", list, key)
	return nil
}
