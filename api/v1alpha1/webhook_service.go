package v1alpha1

// ServiceTarget is a Service in the Webhook's namespace.
type ServiceTarget struct {
	// name is a Service that is labelled outhook.dev/target=true, and has a selector and a cluster IP.
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=63
	// +kubebuilder:validation:Pattern=`^[a-z0-9]([-a-z0-9]*[a-z0-9])?$`
	// +required
	Name string `json:"name"`
}
