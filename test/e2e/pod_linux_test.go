package e2e

import (
	"encoding/pem"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/test/harness"
)

func TestRolesWorkAsTheirPodsWouldRunThem(t *testing.T) {
	t.Parallel()
	env := harness.NewPrivate(t)
	rcv := env.TLSReceiver()
	// Every server of httptest has this certificate. Only the image's roots make it trusted.
	server := httptest.NewTLSServer(http.NotFoundHandler())
	server.Close()
	image := buildPodImage(t, env, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}))
	const allowReceiver = "--allow-cidr=127.0.0.1/32"

	// The controller runs the filter for a WebhookEvent, and the dispatcher for ingest.
	const hour = `timestamp(event.time).getHours("Europe/Paris")`
	controller := startPod(t, env, image, "controller", allowReceiver)
	env.ReadyWebhook("orders", rcv.URL, "filter: '"+hour+" == 14'", "body: {expression: 'string("+hour+")'}", noRetry)
	dispatcher := startPod(t, env, image, "dispatcher", allowReceiver)

	const event = `{"type": "order.created", "time": "2026-07-01T12:00:00Z"}`
	env.Event("applied", "event: "+event)
	request, err := http.NewRequestWithContext(t.Context(), http.MethodPost,
		"http://"+dispatcher.addresses["ingest"]+"/v1/namespaces/"+env.Namespace+"/events", strings.NewReader(event))
	env.Must(err)
	request.Header = http.Header{"Content-Type": {"application/json"}, "Authorization": {"Bearer " + env.Publisher().Token}}
	response, err := (&http.Client{Timeout: harness.Patience}).Do(request)
	env.Must(err)
	env.Must(response.Body.Close())
	harness.Equal(t, "the answer of ingest", response.StatusCode, http.StatusAccepted)

	env.Eventually(func() error {
		for _, d := range env.ListDeliveries("orders") {
			env.Must(harness.Expect(d.Status.Phase != v1alpha1.PhaseFailed, "a delivery failed: %s", d.Status.Message))
		}
		return rcv.Got(2)()
	})
	for _, got := range rcv.Requests() {
		harness.Equal(t, "the hour in Paris", string(got.Body), "14")
		env.Must(got.Verify(env.GeneratedKey("orders")))
	}

	// The portal has the dispatcher check a new endpoint, and calls it with the Pod's projected token.
	env.PortalClient()
	env.OpenPortal()
	portal := startPod(t, env, image, "portal", "--portal-url=https://webhooks.example.com", "--watch-namespaces="+env.Namespace,
		"--dispatcher-url=http://"+dispatcher.addresses["ingest"])
	client := &http.Client{Timeout: harness.Patience}
	token, _, _ := env.TenantToken(&harness.Role{BackendURL: "http://" + portal.addresses["backend"], Client: client}, "acme", "")
	request, err = http.NewRequestWithContext(t.Context(), http.MethodPost,
		"http://"+portal.addresses["portal"]+env.TenantPath("acme")+"/webhooks", strings.NewReader(`{"url": "`+rcv.URL+`"}`))
	env.Must(err)
	request.Header = http.Header{"Content-Type": {"application/json"}, "Authorization": {"Bearer " + token}}
	env.Eventually(func() error { // the dispatcher may be yet to see the WebhookPortal
		request.Body, err = request.GetBody()
		env.Must(err)
		response, err := client.Do(request)
		env.Must(err)
		env.Must(response.Body.Close())
		return harness.Expect(response.StatusCode == http.StatusCreated, "adding an endpoint: the portal answered %s", response.Status)
	})

	for _, pod := range []*runningPod{portal, dispatcher, controller} {
		env.Must(pod.get("metrics", "/metrics"))
		env.Must(pod.Stop())
		harness.Omits(t, "the log", pod.Log(), "permission denied", "no such file", "is forbidden")
	}
}
