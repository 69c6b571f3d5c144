package offline

import (
	"fmt"
	"slices"
	"strconv"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"outhook.dev/outhook/api/v1alpha1"
)

// unassignedIP stands for the cluster IP that the API server would choose. Nothing dials or shows it.
const unassignedIP = "192.0.2.1"

// service returns the Service that a Webhook names, as a cluster would have it, or a placeholder. It
// returns nil for a Webhook with a URL.
func (o *Objects) service(w *v1alpha1.Webhook) (service *corev1.Service, notes []string) {
	target := w.Spec.Service
	if target == nil {
		return nil, nil
	}
	for _, read := range slices.Backward(o.services) {
		if read.Namespace != w.Namespace || read.Name != target.Name {
			continue
		}
		if read.Labels[v1alpha1.LabelTarget] != "true" {
			notes = append(notes, fmt.Sprintf("Service %q lacks the label %s=true, so a cluster would not use it", read.Name, v1alpha1.LabelTarget))
		}
		service = read.DeepCopy()
		if len(service.Spec.ClusterIPs) == 0 && service.Spec.ClusterIP != corev1.ClusterIPNone {
			service.Spec.ClusterIPs = []string{unassignedIP}
		}
		return service, notes
	}
	port := placeholderPort(target)
	return &corev1.Service{
		ObjectMeta: metav1.ObjectMeta{Name: target.Name},
		Spec:       corev1.ServiceSpec{ClusterIPs: []string{unassignedIP}, Selector: map[string]string{"app": Placeholder}, Ports: []corev1.ServicePort{port}},
	}, []string{fmt.Sprintf("Service %q is not in the files, so a placeholder with port %d stands in for it", target.Name, port.Port)}
}

func placeholderPort(target *v1alpha1.ServiceTarget) corev1.ServicePort {
	port := corev1.ServicePort{Port: 80}
	if target.Port != nil {
		port.Name = target.Port.String()
	}
	if number, err := strconv.ParseUint(port.Name, 10, 16); err == nil {
		port.Port = int32(number)
	} else if target.Scheme == "https" || port.Name == "https" {
		port.Port = 443
	}
	return port
}
