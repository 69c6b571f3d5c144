package v1alpha1

import (
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/schema"
)

// GroupVersion is the group and version of this package's kinds.
var GroupVersion = schema.GroupVersion{Group: "outhook.dev", Version: "v1alpha1"}

// AddToScheme registers this package's kinds with a scheme.
func AddToScheme(scheme *runtime.Scheme) error {
	scheme.AddKnownTypes(GroupVersion,
		&Webhook{}, &WebhookList{},
		&WebhookDelivery{}, &WebhookDeliveryList{},
		&WebhookEvent{}, &WebhookEventList{},
		&WebhookPortal{}, &WebhookPortalList{},
		&WebhookSource{}, &WebhookSourceList{},
	)
	metav1.AddToGroupVersion(scheme, GroupVersion)
	return nil
}
