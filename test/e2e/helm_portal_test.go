package e2e

import (
	"maps"
	"os"
	"strings"
	"testing"

	"outhook.dev/outhook/config"
	"outhook.dev/outhook/test/harness"
)

// chartPortal is the least that turns the portal on, with the values of config/portal-example.
const chartPortal = "--set=portal.enabled=true,portal.url=https://webhooks.example.com,portal.namespaces={customers}"

// chartWithPortal returns the chart's objects with the portal and more values.
func chartWithPortal(t *testing.T, values ...string) map[string]string {
	t.Helper()
	return chartObjects(t, mustRun(t, helm(t, os.DevNull,
		"template", chartDir, "--namespace", config.Namespace, chartImage, chartPortal, "--set", strings.Join(values, ","))))
}

func TestChartRendersThePortalAsItsKustomizeExampleDoes(t *testing.T) {
	env := harness.New(t)
	route, err := os.ReadFile(configDir("portal-example/httproute.yaml"))
	env.Must(err)
	want := chartObjects(t, string(route))
	for _, base := range []string{"portal-example", "network-policy"} {
		maps.Copy(want, chartObjects(t, env.Kubectl("kustomize", configDir(base))))
	}
	delete(want, "Namespace/"+config.Namespace)
	wantSameObjects(t, chartWithPortal(t, "networkPolicy.enabled=true", "portal.ingress.enabled=true,portal.ingress.tlsSecretName=outhook-portal-tls",
		"portal.httpRoute.enabled=true", "portal.httpRoute.parentRefs[0].name=public",
		"portal.httpRoute.parentRefs[0].namespace=gateways,portal.httpRoute.parentRefs[0].sectionName=https"), want)
}

func TestPortalIsOffUntilItIsEnabled(t *testing.T) {
	env := harness.New(t)
	for source, objects := range map[string]map[string]string{
		"config/default":            chartObjects(t, env.Kubectl("kustomize", configDir("default"))),
		"the chart":                 chartObjects(t, mustRun(t, helm(t, os.DevNull, "template", chartDir, chartImage))),
		"the chart, switched off":   chartWithPortal(t, "portal.enabled=false,portal.ingress.enabled=true,networkPolicy.enabled=true"),
		"an older release's values": chartObjects(t, mustRun(t, helm(t, os.DevNull, "template", chartDir, chartImage, "--set=portal=null,networkPolicy.enabled=true"))),
	} {
		for id := range objects {
			harness.Omits(t, source, id, "outhook-portal")
		}
		harness.Contains(t, "the CRD in "+source, objects["CustomResourceDefinition/webhookportals.outhook.dev"], "WebhookPortal")
	}
}

func TestChartExposesOnlyThePortalsPublicPort(t *testing.T) {
	t.Parallel()
	objects := chartWithPortal(t, "portal.url=https://Example.com:8443/app/webhooks/", "portal.service.type=LoadBalancer,portal.service.annotations.lb=outer",
		"portal.ingress.enabled=true,portal.ingress.className=edge,portal.httpRoute.enabled=true,portal.httpRoute.parentRefs[0].name=public",
		"portal.backendTLSSecretName=inner,networkPolicy.enabled=true,networkPolicy.backendFrom=null")
	harness.Contains(t, "the Ingress", objects["Ingress/outhook-portal"], `"host":"example.com"`, `"path":"/app/webhooks"`, `"ingressClassName":"edge"`)
	harness.Contains(t, "the HTTPRoute", objects["HTTPRoute/outhook-portal"], `"hostnames":["example.com"]`, `"value":"/app/webhooks"`)
	harness.Contains(t, "the public Service", objects["Service/outhook-portal"], "LoadBalancer", "outer")
	for _, kind := range []string{"Ingress", "HTTPRoute", "Service", "NetworkPolicy"} {
		harness.Omits(t, "the "+kind, objects[kind+"/outhook-portal"], "outhook-portal-backend", `:"backend"`, "8084", "appProtocol")
	}
	harness.Contains(t, "the backend's Service", objects["Service/outhook-portal-backend"], `"appProtocol":"https"`)
	harness.Omits(t, "the backend's Service", objects["Service/outhook-portal-backend"], "LoadBalancer", "outer")
}

func TestChartGivesThePortalItsCertificatesAndNoOtherRolesSecrets(t *testing.T) {
	t.Parallel()
	const others = "ingest.tlsSecretName=ingest-tls,database.secretName=postgres,nats.url=tls://127.0.0.1:1,nats.token.name=nats,nats.token.key=token"
	for values, want := range map[string][]string{
		"portal.replicas=3": {`"replicas":3`, `{"secret":{"items":[{"key":"ca.crt","path":"ca.crt"}],"name":"ingest-tls"}}`},
		"portal.dispatcherCA.name=trust,portal.dispatcherCA.key=roots": {`{"secret":{"items":[{"key":"roots","path":"ca.crt"}],"name":"trust"}}`},
		"portal.tlsSecretName=outer,portal.backendTLSSecretName=inner": {
			"--portal-cert-dir=/etc/outhook/tls", `"mountPath":"/etc/outhook/tls","name":"tls"`, `"name":"tls","secret":{"secretName":"outer"}`,
			"--backend-cert-dir=/etc/outhook/backend-tls", `"mountPath":"/etc/outhook/backend-tls","name":"backend-tls"`,
			`"name":"backend-tls","secret":{"secretName":"inner"}`,
		},
	} {
		portal := chartWithPortal(t, others, values)["Deployment/outhook-portal"]
		harness.Contains(t, "the portal with "+values, portal,
			append(want, "--dispatcher-url=https://outhook-ingest.", "--dispatcher-ca=/etc/outhook/dispatcher/ca.crt")...)
		harness.Omits(t, "the portal with "+values, portal, `"secretName":"ingest-tls"`, "tls.key", "--ingest", "postgres", "nats")
	}
}

func TestChartRefusesPortalValuesThatCannotWork(t *testing.T) {
	t.Parallel()
	for values, fix := range map[string]string{
		"portal.url=":                                                  "portal.url is empty",
		"portal.url=webhooks.example.com":                              "must be an https URL",
		"portal.url=http://webhooks.example.com":                       "http is only for localhost",
		"portal.url=https://a:b@example.com":                           "without credentials",
		"portal.url=https://example.com/?a":                            "a query",
		"portal.url=https://example.com/a%20b":                         "only letters",
		"portal.url=https://example.com/a/..":                          "only letters",
		"portal.namespaces=null":                                       "portal.namespaces is empty",
		"portal.namespaces={Not_A_Label}":                              "/portal/namespaces",
		"portal.namespaces={customers,hooks}":                          "a namespace of their own",
		"portal.namespaces={kube-system}":                              "a namespace of their own",
		"watchNamespaces={shop}":                                       "add it to watchNamespaces",
		"portal.httpRoute.enabled=true":                                "parentRefs is empty",
		"portal.ingress.host=example.com":                              "host",
		"portal.service.type=ExternalName":                             "/portal/service/type",
		"portal.replicas=two":                                          "/portal/replicas",
		"portal.dispatcherCA.name=keyless":                             "/portal/dispatcherCA",
		"portal.dispatcherCA.name=a,portal.dispatcherCA.key=b":         "set ingest.tlsSecretName",
		"portal.ingress.enabled=true,portal.url=https://192.0.2.1":     "a DNS name",
		"portal.ingress.enabled=true,portal.url=http://localhost:8083": "a DNS name",
	} {
		out, err := helm(t, os.DevNull, "template", chartDir, "--namespace=hooks", chartImage, chartPortal, "--set", values).CombinedOutput()
		harness.Equal(t, values+" is refused", err != nil, true)
		harness.Contains(t, "the refusal of "+values, string(out), fix)
	}
}
