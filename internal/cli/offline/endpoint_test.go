package offline

import (
	"fmt"
	"strings"
	"testing"

	"outhook.dev/outhook/internal/endpoint"
	"outhook.dev/outhook/internal/event"
)

func TestAServiceAndAfterFailingForShowWithoutACluster(t *testing.T) {
	const labelled = `labels: {outhook.dev/target: "true"}`
	service := func(metadata, spec string) string {
		return "{apiVersion: v1, kind: Service, metadata: {name: a, " + metadata + "}, spec: {selector: {a: b}, ports: [{name: https, port: 8443}], " + spec + "}}"
	}
	objects := Objects{Namespace: "shop"}
	for _, tc := range []struct{ spec, beside, want string }{
		{"service: {name: a, path: /h}", service(labelled, ""), "https://a.shop.svc:8443/h []"},
		{"service: {name: a}", service("", ""), `https://a.shop.svc:8443/ [Service "a" lacks the label`},
		{"service: {name: a}", service(labelled, "clusterIP: None"), `Service "a" is headless`},
		{"service: {name: a, port: 80}", service(labelled, ""), `Service "a" has no TCP port 80`},
		{"service: {name: a}", service("namespace: other", ""), `http://a.shop.svc/ [Service "a" is not in the files`},
		{"service: {name: a, port: 8080}", "", "http://a.shop.svc:8080/ ["},
		{"service: {name: a, port: https}", "", "https://a.shop.svc/ ["},
		{"url: 'https://example.com', disable: {afterFailingFor: 2d}", "", "https://example.com [disable.afterFailingFor: failures disable it only after 2d, and once 10"},
		{"url: 'https://example.com', disable: {afterFailingFor: 2d, afterFailedDeliveries: 0}", "", "https://example.com [disable.afterFailingFor has no effect"},
	} {
		objects.Webhooks, objects.services = nil, nil
		manifests := "{apiVersion: outhook.dev/v1alpha1, kind: Webhook, metadata: {name: orders}, spec: {signing: {scheme: None}, " + tc.spec + "}}\n---\n" + tc.beside
		if err := objects.Read(t.Context(), []byte(manifests)); err != nil {
			t.Fatal(err)
		}
		e, notes, err := objects.Endpoint(objects.Webhooks[0])
		got := fmt.Sprint(err)
		if err == nil {
			request, err := e.Request(endpoint.Message{Event: &event.Event{Type: "a", ID: "1"}})
			if err != nil {
				t.Fatal(err)
			}
			got = fmt.Sprint(request.URL, notes)
		}
		if !strings.HasPrefix(got, tc.want) {
			t.Errorf("{%s} beside %s: got %s, want %s", tc.spec, tc.beside, got, tc.want)
		}
	}
}
