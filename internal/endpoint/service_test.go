package endpoint

import (
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/yaml"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/egress"
	"outhook.dev/outhook/internal/event"
)

// buildForService builds a Webhook with this spec, beside a Service that has serviceSpec laid over a plain one.
func buildForService(t *testing.T, spec, serviceSpec string) (*Endpoint, *Problem) {
	t.Helper()
	w := &v1alpha1.Webhook{ObjectMeta: metav1.ObjectMeta{Namespace: "shop", Name: "orders"}}
	w.Spec.Signing.Scheme, w.Spec.Service = v1alpha1.SchemeNone, &v1alpha1.ServiceTarget{Name: "billing"}
	service := &corev1.Service{
		ObjectMeta: metav1.ObjectMeta{Name: "billing"},
		Spec:       corev1.ServiceSpec{ClusterIPs: []string{"10.96.0.7"}, Selector: map[string]string{"app": "billing"}, Ports: []corev1.ServicePort{{Port: 8080}}},
	}
	for text, into := range map[string]any{spec: &w.Spec, serviceSpec + " ": &service.Spec} {
		if err := yaml.UnmarshalStrict([]byte("{"+text+"}"), into); err != nil {
			t.Fatal(err)
		}
	}
	return Build(w, func(string) *corev1.Secret { return nil }, WithService(egress.Policy{}, w, service))
}

func TestAServiceGivesTheSchemeAndThePort(t *testing.T) {
	const several = "ports: [{name: web, port: 80}, {name: https, port: 8443}, {name: quic, port: 8443, protocol: UDP}]"
	for _, tc := range []struct{ target, service, want string }{
		{"", "", "http://billing.shop.svc:8080/"},
		{`path: "/Köln?a=ö"`, "type: LoadBalancer", "http://billing.shop.svc:8080/K%C3%B6ln?a=%C3%B6"},
		{"path: //other.example/@x", "", "http://billing.shop.svc:8080//other.example/@x"},
		{"scheme: https", "", "https://billing.shop.svc:8080/"},
		{"", "ports: [{port: 443}]", "https://billing.shop.svc/"},
		{"scheme: http", "ports: [{port: 443}]", "http://billing.shop.svc:443/"},
		{"", "ports: [{port: 1, appProtocol: HTTPS}]", "https://billing.shop.svc:1/"},
		{"", "ports: [{port: 1, name: https-hooks}]", "https://billing.shop.svc:1/"},
		{"", "ports: [{port: 53, protocol: UDP}, {port: 2}]", "http://billing.shop.svc:2/"},
		{"port: web", several, "http://billing.shop.svc/"},
		{"port: 8443", several, "https://billing.shop.svc:8443/"},
		{`port: "8443"`, several, "https://billing.shop.svc:8443/"},
	} {
		if e, problem := buildForService(t, "service: {"+tc.target+"}", tc.service); problem != nil || e.url.String() != tc.want {
			t.Errorf("{%s} with {%s}: got %v, %v; want %s", tc.target, tc.service, e.url, problem, tc.want)
		}
	}
}

func TestAServiceThatCannotBeSentToSaysHowToMendIt(t *testing.T) {
	const oauth2 = "auth: {oauth2: {secretRef: {name: login}, tokenURL: 'https://billing.shop.svc/token'}}"
	for _, tc := range []struct{ spec, service, reason, says string }{
		{"", "type: ExternalName, clusterIPs: null", v1alpha1.ReasonInvalidService, "ExternalName"},
		{"", "clusterIPs: [None]", v1alpha1.ReasonInvalidService, "headless"},
		{"", "selector: null", v1alpha1.ReasonInvalidService, "no selector"},
		{"", "ports: [{port: 53, protocol: UDP}]", v1alpha1.ReasonInvalidService, "no TCP port; add one"},
		{"", "ports: [{name: a, port: 1}, {name: b, port: 2}]", v1alpha1.ReasonInvalidService, "one of: 1 (a), 2 (b)"},
		{"service: {port: 9090}", "ports: [{port: 80, targetPort: 9090}]", v1alpha1.ReasonInvalidService, "no TCP port 9090; set spec.service.port to one of: 80"},
		{"service: {port: 53}", "ports: [{port: 53, protocol: UDP}, {port: 80}]", v1alpha1.ReasonInvalidService, "no TCP port 53"},
		{"service: {path: '@other.example'}", "", v1alpha1.ReasonInvalidURL, "begin with a slash"},
		{oauth2, "ports: [{port: 443}]", v1alpha1.ReasonEgressDenied, "tokenURL"},
	} {
		e, problem := buildForService(t, tc.spec, tc.service)
		if problem == nil || problem.Reason != tc.reason || !strings.Contains(problem.Message, tc.says) || e.Host() != "billing.shop.svc" {
			t.Errorf("{%s} with {%s}: got %+v for %s, want %s that says %q", tc.spec, tc.service, problem, e.Host(), tc.reason, tc.says)
		}
	}
}

func TestAServicesDigestFollowsItsPortAndPathButNotItsAddress(t *testing.T) {
	first, _ := buildForService(t, "", "")
	for _, tc := range []struct {
		spec, service string
		same          bool
	}{
		{"", "clusterIPs: [10.96.0.8]", true},
		{"service: {port: 8080, scheme: http, path: /}", "", true},
		{"service: {path: /new}", "", false},
		{"", "ports: [{port: 81}]", false},
	} {
		if e, _ := buildForService(t, tc.spec, tc.service); (e.URLDigest == first.URLDigest) != tc.same {
			t.Errorf("{%s} with {%s}: the digest is the same: %t", tc.spec, tc.service, !tc.same)
		}
	}
	if e, _ := buildForService(t, "", "selector: null"); e.URLDigest != "" {
		t.Error("a Service that cannot be sent to has a digest, which would resume its Webhook")
	}
}

func TestAnEventsTypeCannotClimbOutOfAServicesPath(t *testing.T) {
	e, problem := buildForService(t, "appendEventType: true, service: {path: /hooks}", "")
	if problem != nil {
		t.Fatal(problem)
	}
	if r, err := e.Request(Message{Event: &event.Event{Type: "../admin"}}); err == nil {
		t.Errorf("it goes to %s", r.URL)
	}
}
