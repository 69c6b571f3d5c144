package ecosystem_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	lua "github.com/yuin/gopher-lua"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/util/yaml"

	"outhook.dev/outhook/hack/localcluster"
	"outhook.dev/outhook/test/harness"
)

var argoChecksDir = filepath.Join(localcluster.Root(), "config", "gitops", "argocd", "health")

// argoHealth runs an object's health check. It opens no library at all, which is stricter than Argo CD.
func argoHealth(script string, object *unstructured.Unstructured) (status, message string, err error) {
	state := lua.NewState(lua.Options{SkipOpenLibs: true})
	defer state.Close()
	state.SetGlobal("obj", luaValue(state, object.Object))
	if err := state.DoString(script); err != nil {
		return "", "", err
	}
	result := state.Get(-1)
	return state.GetField(result, "status").String(), state.GetField(result, "message").String(), nil
}

// luaValue converts decoded JSON.
func luaValue(state *lua.LState, value any) lua.LValue {
	switch value := value.(type) {
	case map[string]any:
		table := state.NewTable()
		for key, item := range value {
			table.RawSetString(key, luaValue(state, item))
		}
		return table
	case []any:
		table := state.NewTable()
		for _, item := range value {
			table.Append(luaValue(state, item))
		}
		return table
	case string:
		return lua.LString(value)
	case bool:
		return lua.LBool(value)
	case int64:
		return lua.LNumber(value)
	case float64:
		return lua.LNumber(value)
	default:
		return lua.LNil
	}
}

func TestArgoComponentAddsTheChecksToTheConfigMap(t *testing.T) {
	env, dir := harness.New(t), t.TempDir()
	env.Must(os.CopyFS(filepath.Join(dir, "outhook-health"), os.DirFS(argoChecksDir)))
	for name, content := range map[string]string{
		"kustomization.yaml": "namespace: argocd\nresources: [install.yaml]\ncomponents: [outhook-health]",
		"install.yaml":       "apiVersion: v1\nkind: ConfigMap\nmetadata: {name: argocd-cm, labels: {app.kubernetes.io/part-of: argocd}}\ndata: {existing: kept}",
	} {
		env.Must(os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600))
	}

	var settings corev1.ConfigMap
	env.Must(yaml.Unmarshal([]byte(env.Kubectl("kustomize", dir)), &settings))
	harness.Equal(t, "name", settings.Name, "argocd-cm")
	harness.Equal(t, "the label that Argo CD selects by", settings.Labels["app.kubernetes.io/part-of"], "argocd")
	harness.Equal(t, "an existing setting", settings.Data["existing"], "kept")
	for _, definition := range harness.CRDs(t) {
		kind := definition.Spec.Names.Kind
		harness.Equal(t, "the check of "+kind, settings.Data["resource.customizations.health.outhook.dev_"+kind], argoCheck(env, kind))
	}
}

// argoCheck returns the shipped health check of a kind.
func argoCheck(env *harness.Env, kind string) string {
	script, err := os.ReadFile(filepath.Join(argoChecksDir, strings.ToLower(kind)+".lua"))
	env.Must(err)
	return string(script)
}

func TestArgoExclusionNamesTheDeliveriesAndNothingElse(t *testing.T) {
	text, err := os.ReadFile(filepath.Join(argoChecksDir, "..", "exclusions.yaml"))
	if err != nil {
		t.Fatal(err)
	}
	// Argo CD's FilteredResource. An empty list, as a misspelt key would leave, matches everything.
	var exclusions []struct{ APIGroups, Kinds, Clusters []string }
	if err := yaml.UnmarshalStrict(text, &exclusions); err != nil {
		t.Fatal(err)
	}
	var excluded []string
	for _, definition := range harness.CRDs(t) {
		for _, exclusion := range exclusions {
			if slices.Equal(exclusion.APIGroups, []string{definition.Spec.Group}) && slices.Equal(exclusion.Kinds, []string{definition.Spec.Names.Kind}) {
				excluded = append(excluded, definition.Name)
			}
		}
	}
	harness.Equal(t, "exclusions", len(exclusions), 1)
	harness.Equal(t, "what is excluded", strings.Join(excluded, " "), "webhookdeliveries.outhook.dev")
}
