package e2e

import (
	"os"
	"strings"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	"k8s.io/apimachinery/pkg/util/yaml"

	"outhook.dev/outhook/test/harness"
)

// readSample decodes the first document of a file in config/samples.
func readSample[T any](env *harness.Env, name string) (sample T) {
	content, err := os.ReadFile(configDir("samples/" + name))
	env.Must(err)
	first, _, _ := strings.Cut(string(content), "\n---\n")
	env.Must(yaml.Unmarshal([]byte(first), &sample))
	return sample
}

// postAsSample posts JSON to the URL in a sample, moved to the test's dispatcher and namespace.
func postAsSample(t *testing.T, env *harness.Env, sampleURL, token, body string) harness.Receipt {
	t.Helper()
	const shipped = "http://outhook-ingest.outhook-system.svc:8082/v1/namespaces/default/events/"
	env.Must(harness.Expect(strings.HasPrefix(sampleURL, shipped), "the sample's URL is %s", sampleURL))
	publisher := env.Publisher()
	publisher.Token = token
	answer := postData(t, publisher, strings.TrimPrefix(sampleURL, shipped), body, "Content-Type: application/json")
	env.Must(wantAccepted(answer))
	return answer.Receipts[0]
}

func TestAlertmanagerSamplePostsALineForEachAlert(t *testing.T) {
	env := harness.New(t)
	rcv := env.Receiver()
	env.Publisher() // installs the role
	applySample(env, "alertmanager/alerts", rcv)
	env.WaitAllowed("system:serviceaccount:monitoring:alertmanager", "create", "webhookevents.outhook.dev")

	config := readSample[struct {
		Receivers []struct {
			WebhookConfigs []struct {
				URL        string
				HTTPConfig struct{ Authorization map[string]string } `json:"http_config"`
			} `json:"webhook_configs"`
		}
	}](env, "alertmanager/config.yaml").Receivers[0].WebhookConfigs[0]
	pod := readSample[appsv1.StatefulSet](env, "alertmanager/pod.yaml").Spec.Template.Spec
	projected := pod.Volumes[0].Projected.Sources[0].ServiceAccountToken
	harness.Equal(t, "the token's file", config.HTTPConfig.Authorization["credentials_file"], pod.Containers[0].VolumeMounts[0].MountPath+"/"+projected.Path)

	const times = `"startsAt":"2026-01-02T03:04:05.678Z","endsAt":"0001-01-01T00:00:00Z","generatorURL":"","fingerprint":"0f3a5c1b9d2e4a67"`
	const group = `"groupLabels":{"alertname":"DiskFull"},"commonLabels":{"alertname":"DiskFull"},"commonAnnotations":{},` +
		`"externalURL":"http://alertmanager-0:9093","version":"4","groupKey":"{}:{alertname=\"DiskFull\"}"`
	for i, test := range []struct{ alerts, truncated, text string }{
		{`{"status":"firing","labels":{"alertname":"DiskFull","node":"a"},"annotations":{"summary":"\u003c5% free"},` + times + `},` +
			`{"status":"resolved","labels":{"alertname":"DiskFull","node":"b"},"annotations":{},` + times + `}`,
			"0", `*firing* DiskFull: &lt;5% free\n*resolved* DiskFull`},
		{`{"status":"firing","labels":{"node":"a"},"annotations":{},` + times + `}`, "7", `*firing* alert\nand 7 more`},
	} {
		postAsSample(t, env, config.URL, env.Token(harness.PublisherAccount, projected.Audience),
			`{"receiver":"outhook","status":"firing","alerts":[`+test.alerts+`],`+group+`,"truncatedAlerts":`+test.truncated+"}\n")
		harness.Equal(t, "the body", string(rcv.Wait(i + 1)[i].Body), `{"text":"`+test.text+`"}`)
	}
}

func TestFluxSamplePassesOnErrorsAndOutcomes(t *testing.T) {
	env := harness.New(t)
	rcv := env.Receiver()
	env.Publisher() // installs the role
	applySample(env, "flux/releases", rcv)
	env.WaitAllowed("system:serviceaccount:"+env.Namespace+":flux-events", "create", "webhookevents.outhook.dev")
	token := strings.TrimSpace(env.Kubectl("create", "token", "flux-events", "--audience=outhook", "--duration=8760h"))
	address := readSample[struct{ Spec struct{ Address string } }](env, "flux/provider.yaml").Spec.Address

	eventOf := func(severity, reason string) string {
		return `{"involvedObject":{"kind":"Kustomization","namespace":"flux-system","name":"shop","apiVersion":"kustomize.toolkit.fluxcd.io/v1"},` +
			`"severity":"` + severity + `","timestamp":"2026-01-02T03:04:05Z","message":"Deployment/shop/cart configured","reason":"` + reason +
			`","metadata":{"revision":"main@sha1:4e1f0c7a"},"reportingController":"kustomize-controller","reportingInstance":"kustomize-controller-0"}`
	}
	wantWebhooks(t, postAsSample(t, env, address, token, eventOf("info", "Progressing")))
	for i, body := range []string{eventOf("error", "HealthCheckFailed"), eventOf("info", "ReconciliationSucceeded")} {
		postAsSample(t, env, address, token, body)
		got := rcv.Wait(i + 1)[i]
		harness.Equal(t, "the body", string(got.Body), body)
		env.Must(got.Verify(env.GeneratedKey("releases")))
	}
}
