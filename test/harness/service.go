package harness

import (
	"crypto/tls"
	"net"
	"net/http"
	"net/http/httptest"
	"strconv"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"outhook.dev/outhook/api/v1alpha1"
)

// ServiceReceiver creates a labelled Service with one port, and starts a [Receiver] on its cluster IP
// and that port. A Webhook reaches it with "service: {name: NAME}", even under [DefaultEgress].
func (e *Env) ServiceReceiver(name string, replies ...http.HandlerFunc) *Receiver {
	e.t.Helper()
	return e.serviceReceiver(name, nil, replies)
}

// TLSServiceReceiver is [Env.ServiceReceiver] over HTTPS, on a port that is named https.
func (e *Env) TLSServiceReceiver(name string, config *tls.Config, replies ...http.HandlerFunc) *Receiver {
	e.t.Helper()
	return e.serviceReceiver(name, config, replies)
}

func (e *Env) serviceReceiver(name string, config *tls.Config, replies []http.HandlerFunc) *Receiver {
	e.t.Helper()
	// The label comes last, so that nothing is sent before the receiver listens.
	service := &corev1.Service{
		ObjectMeta: metav1.ObjectMeta{Name: name},
		Spec:       corev1.ServiceSpec{Selector: map[string]string{"app": name}, Ports: []corev1.ServicePort{{Name: "http", Port: 80}}},
	}
	e.Must(e.Client.Create(e.t.Context(), service))
	listener := e.listenOn(service.Spec.ClusterIP)
	receiver := e.receiver(func(server *httptest.Server) {
		e.Must(server.Listener.Close())
		if server.Listener, server.TLS = listener, config; config != nil {
			server.StartTLS()
		} else {
			server.Start()
		}
	}, replies)

	port := &service.Spec.Ports[0]
	if port.Port = int32(listener.Addr().(*net.TCPAddr).Port); config != nil {
		port.Name = "https"
	}
	service.Labels = map[string]string{v1alpha1.LabelTarget: "true"}
	e.Must(e.Client.Update(e.t.Context(), service))
	return receiver
}

// listenOn takes a free port of a cluster IP, which the local control plane picks from loopback.
func (e *Env) listenOn(clusterIP string) net.Listener {
	e.t.Helper()
	e.Must(Expect(net.ParseIP(clusterIP).IsLoopback(), "the cluster IP %s is not on loopback", clusterIP))
	listener, err := net.Listen("tcp", net.JoinHostPort(clusterIP, "0"))
	if err != nil {
		e.t.Fatalf("%v; on macOS, give lo0 an alias for each address of 127.96.0.0/24", err)
	}
	return listener
}

// GetService reads a Service that must exist.
func (e *Env) GetService(name string) *corev1.Service {
	e.t.Helper()
	return get(e, name, &corev1.Service{})
}

// ServiceHost returns the host and port that requests to a Service's first port name.
func (e *Env) ServiceHost(name string) string {
	e.t.Helper()
	return name + "." + e.Namespace + ".svc:" + strconv.Itoa(int(e.GetService(name).Spec.Ports[0].Port))
}
