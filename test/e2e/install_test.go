package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"outhook.dev/outhook/config"
	"outhook.dev/outhook/hack/localcluster"
	"outhook.dev/outhook/test/harness"
)

const installImage = "registry.invalid/team/outhook:v1"

// configDir returns the path of a kustomize base.
func configDir(base string) string {
	return filepath.Join(localcluster.Root(), "config", base)
}

// printedBy runs a command that must succeed, and returns its standard output and error.
func printedBy(t *testing.T, cmd *exec.Cmd) string {
	t.Helper()
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, out)
	}
	return string(out)
}

func TestManifestsNeedsOnlyTheBinaryAndPrintsTheDefaultInstall(t *testing.T) {
	env := harness.New(t)
	cmd := exec.Command(harness.Binary(), "manifests", "--image", installImage)
	cmd.Dir, cmd.Env = t.TempDir(), []string{}
	want := strings.ReplaceAll(env.Kubectl("kustomize", configDir("default")), config.PlaceholderImage, installImage)
	if got := printedBy(t, cmd); got != want {
		t.Errorf("outhook manifests printed %d bytes that differ from the %d of kubectl kustomize", len(got), len(want))
	}
}

func TestManifestsAsksForAnImage(t *testing.T) {
	out, err := exec.Command(harness.Binary(), "manifests").CombinedOutput()
	harness.Equal(t, "failed", err != nil, true)
	harness.Contains(t, "output", string(out), "--image")
}

func TestDeployInstallsAndUpgradesAndUndeployKeepsTheData(t *testing.T) {
	t.Parallel()
	cluster, err := localcluster.Start(localcluster.Options{SkipCRDs: true})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := cluster.Stop(); err != nil {
			t.Error(err)
		}
	})
	kubectl := func(args ...string) string { return printedBy(t, cluster.Kubectl(t.Context(), args...)) }
	runMake := func(args ...string) string {
		cmd := exec.Command("make", append(args, "--old-file=build", "OUTHOOK_BIN="+harness.Binary(),
			"KUBECTL="+filepath.Join(cluster.Assets, "kubectl")+" --kubeconfig="+cluster.Kubeconfig)...)
		cmd.Dir, cmd.Env = localcluster.Root(), append(os.Environ(), cluster.KubectlEnv()...)
		return printedBy(t, cmd)
	}

	for _, image := range []string{installImage, installImage + ".1"} {
		// The API server warns of a Deployment whose Pods the restricted profile would refuse.
		harness.Omits(t, "make deploy", runMake("deploy", "IMG="+image), "Warning")
		images := kubectl("get", "deployments", "--namespace", config.Namespace, "--output=jsonpath={..image}")
		harness.Equal(t, "images", images, image+" "+image)
	}
	kubectl("create", "namespace", "customers")
	harness.Omits(t, "adding the portal", kubectl("apply", "--server-side", "--kustomize", configDir("portal-example")), "Warning")
	kubectl("delete", "--filename", configDir("portal-example/role_binding.yaml")) // only its overlay knows the namespace
	kubectl("apply", "--kustomize", configDir("network-policy"))
	kubectl("wait", "--for=condition=Established", "customresourcedefinitions", "--all")
	kubectl("apply", "--filename", filepath.Join(configDir("samples"), "webhook.yaml"))

	runMake("undeploy")
	const kinds = "deployments,services,serviceaccounts,poddisruptionbudgets,networkpolicies,roles,rolebindings," +
		"clusterroles,clusterrolebindings,validatingadmissionpolicies,validatingadmissionpolicybindings,flowschemas"
	harness.Omits(t, "what is left", kubectl("get", kinds, "--all-namespaces", "--output=name"), "outhook")
	harness.Contains(t, "Webhooks", kubectl("get", "webhooks", "--output=name"), "orders")
}
