package portal

// The portal faces the internet, so the role outhook-portal is bound only in the namespaces that are
// opened to it. An admission policy narrows its writes further than RBAC can.

// +kubebuilder:rbac:groups=outhook.dev,resources=webhookportals,verbs=list;watch
// +kubebuilder:rbac:groups=outhook.dev,resources=webhookportals/status,verbs=patch
// +kubebuilder:rbac:groups=outhook.dev,resources=webhooks,verbs=get;list;watch;create;update;delete
// +kubebuilder:rbac:groups=outhook.dev,resources=webhooks/probe,verbs=create
// +kubebuilder:rbac:groups=outhook.dev,resources=webhookdeliveries,verbs=get;list;watch;patch
// +kubebuilder:rbac:groups="",resources=secrets,verbs=get;list;watch;create;update;patch;delete
// +kubebuilder:rbac:roleName=outhook-portal-reviews,groups=authentication.k8s.io,resources=tokenreviews,verbs=create
// +kubebuilder:rbac:roleName=outhook-portal-reviews,groups=authorization.k8s.io,resources=subjectaccessreviews,verbs=create
