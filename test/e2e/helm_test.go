package e2e

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/util/diff"
	"k8s.io/apimachinery/pkg/util/yaml"

	"outhook.dev/outhook/config"
	"outhook.dev/outhook/hack/localcluster"
	"outhook.dev/outhook/test/harness"
)

const (
	chartImage = "--set=image=outhook.invalid/outhook"
	// everyChartValue sets what the defaults leave unset.
	everyChartValue = `
imagePullPolicy: Always
imagePullSecrets: [{name: pull}]
watchNamespaces: [default]
egress: {allowHTTP: true, allowCIDRs: [127.0.0.1/32], allowHosts: ["localhost:1"], grantableCIDRs: ["::1"], proxy: "http://127.0.0.1:1"}
maxDeliveries: 1000000
maxDeliveryBytes: 1Gi
ingest: {tlsSecretName: ingest-tls}
database:
  secretName: postgres-login
  secretKey: pooled
  ca: {name: postgres-trust, key: roots}
  schema: west
  retention: 7d12h
  maxBytes: 3000000000
  drain: true
nats:
  url: tls://127.0.0.1:1,tls://127.0.0.1:2
  credentials: {name: nats-account, key: user.creds}
  user: {name: nats-login, key: username}
  password: {name: nats-login, key: password}
  token: {name: nats-token, key: token}
  ca: {name: nats-trust, key: bundle}
  clientCertSecretName: nats-client
  stream: east
  replicas: 5
  maxBytes: 2000000000
  historyBytes: 64Mi
  drain: true
networkPolicy: {enabled: true, metricsFrom: []}
portal:
  enabled: true
  url: https://example.com/webhooks
  namespaces: [default]
  tlsSecretName: portal-tls
  backendTLSSecretName: backend-tls
  dispatcherCA: {name: ingest-trust, key: roots}
  service: {type: NodePort, annotations: {note: annotated}}
  ingress: {enabled: true, className: edge, annotations: {note: annotated}, tlsSecretName: edge-tls}
dispatcher:
  replicas: 3
  nodeSelector: {pool: egress}
  tolerations: [{key: tainted, operator: Exists}]
  affinity: {podAffinity: {requiredDuringSchedulingIgnoredDuringExecution: [{topologyKey: rack}]}}
  topologySpreadConstraints: [{maxSkew: 2, topologyKey: zone, whenUnsatisfiable: DoNotSchedule}]
  priorityClassName: urgent
  podLabels: {team: hooks}
  podAnnotations: {note: annotated}
  podSecurityContext: {runAsUser: 4321}
  extraArgs: [-v=1]
  extraEnv: [{name: EXTRA, value: "1"}]
`
)

var (
	chartDir  = filepath.Join(localcluster.Root(), "config", "chart")
	buildHelm = sync.OnceValues(func() ([]byte, error) {
		return exec.Command("make", "-C", localcluster.Root(), "bin/helm").CombinedOutput()
	})
)

func TestChartRendersWhatKustomizeDoes(t *testing.T) {
	env := harness.New(t)
	want := map[string]string{}
	for _, base := range []string{"default", "network-policy", "monitoring"} {
		maps.Copy(want, chartObjects(t, env.Kubectl("kustomize", filepath.Join(chartDir, "..", base))))
	}
	// Helm makes the namespace itself, the chart has no Grafana dashboard, and its portal is off.
	maps.DeleteFunc(want, func(id, _ string) bool {
		return strings.HasPrefix(id, "Namespace/") || strings.HasPrefix(id, "ConfigMap/") || id == "NetworkPolicy/outhook-portal"
	})
	template := []string{"template", chartDir, "--namespace=outhook-system", chartImage}
	defaults := chartObjects(t, mustRun(t, helm(t, os.DevNull, template...)))
	got := chartObjects(t, mustRun(t, helm(t, os.DevNull,
		append(template, "--set=networkPolicy.enabled=true,serviceMonitor.enabled=true,prometheusRule.enabled=true")...)))

	harness.Omits(t, "the chart without its FlowSchema", mustRun(t, helm(t, os.DevNull, append(template, "--set=flowSchema.enabled=false")...)), "FlowSchema")
	harness.Equal(t, "objects that need a switch", len(got)-len(defaults), 3)
	wantSameObjects(t, got, want)
}

// wantSameObjects compares the chart's objects with those of kustomize.
func wantSameObjects(t *testing.T, got, want map[string]string) {
	t.Helper()
	harness.Equal(t, "the objects", fmt.Sprint(slices.Sorted(maps.Keys(got))), fmt.Sprint(slices.Sorted(maps.Keys(want))))
	for id := range want {
		if got[id] != want[id] {
			t.Errorf("%s differs (-kustomize +chart):\n%s", id, diff.Diff(strings.Split(want[id], ","), strings.Split(got[id], ",")))
		}
	}
}

func TestChartRefusesBadValues(t *testing.T) {
	t.Parallel()
	for value, named := range map[string]string{
		"image=":                                   "image",
		"egress.allowHttp=true":                    "allowHttp",
		"egress.allowCIDRs={intranet}":             "allowCIDRs",
		"egress.allowHosts={*.corp}":               "allowHosts",
		"egress.allowHosts={10.0.0.1}":             "allowHosts",
		"maxDeliveries=0":                          "maxDeliveries",
		"dispatcher.replicas=two":                  "replicas",
		"watchNamespaces={Not_A_Label}":            "watchNamespaces",
		"database.url=postgres://db":               "url",
		"database.secretName=postgres://db":        "secretName",
		"database.secretKey=":                      "secretKey",
		"database.ca.name=keyless":                 "/ca",
		"database.schema=a.b":                      "/schema",
		"database.retention=30":                    "retention",
		"database.maxBytes=0":                      "maxBytes",
		"database.drain=true":                      "secretName",
		"nats.stream=Not.A.Name":                   "stream",
		"nats.replicas=7":                          "replicas",
		"nats.token.name=keyless":                  "token",
		"nats.drain=true":                          "url",
		"nats.password.name=a,nats.password.key=b": "user",
	} {
		out, err := helm(t, os.DevNull, "template", chartDir, chartImage, "--set", value).CombinedOutput()
		harness.Equal(t, value+" is refused", err != nil, true)
		harness.Contains(t, "the refusal of "+value, string(out), "schema", named)
	}
}

func TestChartNeedsOnlyASecretsNameForTheDatabase(t *testing.T) {
	t.Parallel()
	dispatcher := func(values string) string {
		return chartObjects(t, mustRun(t, helm(t, os.DevNull, "template", chartDir, chartImage, values)))["Deployment/outhook-dispatcher"]
	}
	named := dispatcher("--set=database.secretName=postgres")
	harness.Contains(t, "the dispatcher", named, `"OUTHOOK_DATABASE_URL","valueFrom":{"secretKeyRef":{"key":"uri","name":"postgres"}}`)
	harness.Omits(t, "the dispatcher", named, "PGSSL", "volumes", "--database-url", "--database-drain")
	harness.Omits(t, "the dispatcher without a Secret", dispatcher("--set=database.retention=7d,database.ca.name=a,database.ca.key=b"), "database", "DATABASE")
}

// CloudNativePG names its Secrets after the Cluster, in the Cluster's namespace.
func TestCloudNativePGSampleValuesNameTheClustersSecrets(t *testing.T) {
	t.Parallel()
	sample := configDir("samples/cloudnativepg")
	manifest, err := os.ReadFile(filepath.Join(sample, "cluster.yaml"))
	var cluster unstructured.Unstructured
	if err := errors.Join(err, yaml.Unmarshal(manifest, &cluster.Object)); err != nil {
		t.Fatal(err)
	}
	rendered := mustRun(t, helm(t, os.DevNull, "template", chartDir, chartImage, "--values", filepath.Join(sample, "values.yaml")))
	harness.Equal(t, "the Cluster's namespace", cluster.GetNamespace(), config.Namespace)
	harness.Contains(t, "the dispatcher", chartObjects(t, rendered)["Deployment/outhook-dispatcher"],
		`{"key":"uri","name":"`+cluster.GetName()+`-app"}`, `[{"key":"ca.crt","path":"ca.crt"}],"secretName":"`+cluster.GetName()+`-ca"`)
}

func TestHelmInstallsUpgradesAndUninstalls(t *testing.T) {
	env := harness.New(t)
	cluster, err := localcluster.Start(localcluster.Options{SkipCRDs: true})
	env.Must(err)
	t.Cleanup(func() { env.Must(cluster.Stop()) })
	release := func(args ...string) { mustRun(t, helm(t, cluster.Kubeconfig, append(args, "--namespace=hooks")...)) }
	kubectl := func(line string) string { return mustRun(t, cluster.Kubectl(t.Context(), strings.Fields(line)...)) }
	waitUntilDispatcherMay := func(request string, want bool) {
		t.Helper()
		env.Eventually(func() error {
			line := "auth can-i --as=system:serviceaccount:hooks:outhook-dispatcher " + request
			out, err := cluster.Kubectl(t.Context(), strings.Fields(line)...).CombinedOutput()
			return harness.Expect((err == nil) == want, "%s: %s", line, out)
		})
	}

	release("install", "outhook", chartDir, chartImage, "--create-namespace")
	kubectl("wait crd --all --for=condition=Established")
	kubectl("apply -n default -f " + filepath.Join(chartDir, "..", "samples", "webhook.yaml"))
	waitUntilDispatcherMay("list secrets --all-namespaces", true)
	waitUntilDispatcherMay("update leases/outhook-dispatcher-bucket-00 -n hooks", true)
	harness.Contains(t, "the admission policy", kubectl("get validatingadmissionpolicy -o json"), "'hooks'")
	harness.Equal(t, "whose Leases go first", kubectl("get flowschema outhook-leases -o jsonpath={..serviceAccount.namespace}"), "hooks hooks")
	if size := len(kubectl("get secret -n hooks sh.helm.release.v1.outhook.v1 -o jsonpath={.data.release}")); size > 512<<10 {
		t.Errorf("the release takes %d bytes, over half of what a Secret can hold", size)
	}

	next := filepath.Join(t.TempDir(), "chart")
	env.Must(os.CopyFS(next, os.DirFS(chartDir)))
	crd, values := filepath.Join(next, "generated", "crds", "outhook.dev_webhooks.yaml"), filepath.Join(t.TempDir(), "values.yaml")
	text, err := os.ReadFile(crd)
	env.Must(err)
	env.Must(os.WriteFile(crd, bytes.Replace(text, []byte("- wh\n"), []byte("- upgraded\n"), 1), 0o600))
	env.Must(os.WriteFile(values, []byte(everyChartValue), 0o600))
	release("upgrade", "outhook", next, "--reset-then-reuse-values", "--values", values)

	harness.Equal(t, "the CRD's short names", kubectl("get crd webhooks.outhook.dev -o jsonpath={.spec.names.shortNames[*]}"), "upgraded")
	waitUntilDispatcherMay("list secrets -n kube-system", false)
	for _, request := range []string{"list secrets -n default", "get namespaces/default -n default", "create tokenreviews --all-namespaces"} {
		waitUntilDispatcherMay(request, true)
	}
	const args = " -n hooks -o jsonpath={.spec.template.spec.containers[0].args[*]}"
	const shared = "--watch-namespaces=default --allow-http --allow-cidr=127.0.0.1/32 --allow-host=localhost:1 --grantable-cidr=::1 --max-deliveries=1000000 --max-delivery-bytes=1Gi"
	controller := kubectl("get deployment outhook-controller" + args)
	harness.Contains(t, "the controller's arguments", controller, shared)
	harness.Omits(t, "the controller's arguments", controller, "--egress-proxy", "--ingest", "--nats", "-v=1")
	harness.Contains(t, "the dispatcher's arguments", kubectl("get deployment outhook-dispatcher"+args),
		shared, "--egress-proxy=http://127.0.0.1:1", "--ingest-cert-dir=/etc/outhook/tls", "-v=1")
	harness.Contains(t, "the dispatcher", kubectl("get deployment outhook-dispatcher -n hooks -o jsonpath={.spec}"),
		`"replicas":3`, `"imagePullPolicy":"Always"`, `"pull"`, `"ingest-tls"`, `"mountPath":"/etc/outhook/tls"`,
		`"pool"`, `"tainted"`, `"rack"`, `"zone"`, `"urgent"`, `"team"`, `"annotated"`, `"EXTRA"`, `"runAsNonRoot":true,"runAsUser":4321`)
	harness.Contains(t, "the dispatcher's NATS settings", kubectl("get deployment outhook-dispatcher -n hooks -o jsonpath={.spec}"),
		"--nats-url=tls://127.0.0.1:1,tls://127.0.0.1:2", "--nats-stream=east", "--nats-replicas=5", "--nats-drain",
		"--nats-max-bytes=2000000000", "--nats-history-bytes=64Mi", `"mountPath":"/etc/outhook/nats"`,
		"--nats-credentials=/etc/outhook/nats/user.creds", `[{"key":"user.creds","path":"user.creds"}],"name":"nats-account"`,
		"--nats-ca=/etc/outhook/nats/ca.crt", `[{"key":"bundle","path":"ca.crt"}],"name":"nats-trust"`,
		"--nats-cert=/etc/outhook/nats/tls.crt", "--nats-key=/etc/outhook/nats/tls.key", `"path":"tls.key"}],"name":"nats-client"`,
		`"NATS_USER","valueFrom":{"secretKeyRef":{"key":"username","name":"nats-login"}}`, "NATS_PASSWORD", "NATS_TOKEN")
	harness.Contains(t, "the dispatcher's database settings", kubectl("get deployment outhook-dispatcher -n hooks -o jsonpath={.spec}"),
		`"OUTHOOK_DATABASE_URL","valueFrom":{"secretKeyRef":{"key":"pooled","name":"postgres-login"}}`,
		"--database-schema=west", "--database-retention=7d12h", "--database-max-bytes=3000000000", "--database-drain",
		`"PGSSLMODE","value":"verify-full"`, `"PGSSLROOTCERT","value":"/etc/outhook/database/ca.crt"`,
		`"mountPath":"/etc/outhook/database"`, `[{"key":"roots","path":"ca.crt"}],"secretName":"postgres-trust"`)
	harness.Omits(t, "the controller", kubectl("get deployment outhook-controller -n hooks -o jsonpath={.spec}"), "nats", "database", "postgres", "PGSSL", "runAsUser")
	harness.Equal(t, "what is restricted, leaving the way to the stores open", kubectl("get networkpolicy outhook -n hooks -o jsonpath={.spec.policyTypes[*]}"), "Ingress")
	harness.Equal(t, "the open ports", kubectl("get networkpolicy outhook -n hooks -o jsonpath={.spec.ingress[*].ports[*].port}"), "ingest")

	harness.Equal(t, "the portal's accounts", kubectl("get rolebinding/outhook-portal clusterrolebinding/outhook-portal-reviews -n default -o jsonpath={..subjects[*].namespace}"), "hooks hooks")
	harness.Equal(t, "what the portal adds", kubectl("get networkpolicy outhook-portal -n hooks -o jsonpath={.spec.ingress[*].ports[*].port}"), "portal ingest backend")

	release("uninstall", "outhook")
	const kinds = "deployments,services,ingresses,serviceaccounts,pdb,networkpolicies,roles,rolebindings,clusterroles,clusterrolebindings,validatingadmissionpolicies,flowschemas"
	harness.Omits(t, "what is left", kubectl("get "+kinds+" --all-namespaces -o name"), "outhook")
	harness.Equal(t, "CRDs kept", strings.Count(kubectl("get crd -o name"), "outhook.dev"), len(harness.CRDs(t)))

	release("install", "outhook", chartDir, chartImage)
	harness.Contains(t, "the Webhooks after a new install", kubectl("get webhooks -n default -o name"), "orders")
}

// helm returns a command that runs the pinned Helm, away from the user's files and cluster.
func helm(t *testing.T, kubeconfig string, args ...string) *exec.Cmd {
	t.Helper()
	if out, err := buildHelm(); err != nil {
		t.Fatalf("building Helm: %v\n%s", err, out)
	}
	cmd := exec.CommandContext(t.Context(), filepath.Join(localcluster.Root(), "bin", "helm"), args...)
	cmd.Env = []string{"HOME=" + t.TempDir(), "KUBECONFIG=" + kubeconfig}
	return cmd
}

// mustRun returns the standard output of a command that must succeed.
func mustRun(t *testing.T, cmd *exec.Cmd) string {
	t.Helper()
	var stderr strings.Builder
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, &stderr)
	}
	return string(out)
}

// chartObjects returns each object of a manifest as JSON, less Helm's annotation, by kind and name.
func chartObjects(t *testing.T, manifest string) map[string]string {
	t.Helper()
	objects := map[string]string{}
	for document := range strings.SplitSeq(manifest, "\n---\n") {
		var object unstructured.Unstructured
		if err := yaml.Unmarshal([]byte(document), &object.Object); err != nil {
			t.Fatal(err)
		}
		unstructured.RemoveNestedField(object.Object, "metadata", "annotations", "helm.sh/resource-policy")
		text, err := object.MarshalJSON()
		if err != nil {
			t.Fatal(err)
		}
		objects[object.GetKind()+"/"+object.GetName()] = string(text)
	}
	return objects
}
