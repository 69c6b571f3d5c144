// Package portal is the portal role: it serves the tenant API and the page to customers who have no
// Kubernetes account. It dials no endpoint and has no database; the dispatcher does both for it.
package portal

import (
	"errors"
	"time"

	"github.com/spf13/cobra"
	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/healthz"
	"sigs.k8s.io/controller-runtime/pkg/manager"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/cluster"
	"outhook.dev/outhook/internal/serve"
	"outhook.dev/outhook/portal/service"
)

const (
	roleName = "outhook-portal"
	// apiServerTimeout bounds each read and write that a request makes.
	apiServerTimeout = 10 * time.Second
)

// Command returns the command that runs the portal.
func Command() *cobra.Command {
	var o options
	command := &cobra.Command{
		Use:   "portal",
		Short: "Run the portal, where customers manage their own endpoints",
		Long: `Run the portal, where customers manage their own endpoints.
With the id of a tenant as its argument, this prints a link to that tenant's portal instead.`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			if err := o.complete(); err != nil {
				return err
			}
			return cluster.RunUncached(command.Context(), o.cluster, roleName, o.setup)
		},
	}
	o.addFlags(command.Flags())
	return command
}

func (o *options) setup(mgr manager.Manager) error {
	s, err := o.newService(mgr)
	if err != nil {
		return err
	}
	log := mgr.GetLogger()
	return errors.Join(
		mgr.Add(cluster.EveryReplica(s.Run)),
		mgr.AddHealthzCheck("ping", healthz.Ping),
		mgr.AddReadyzCheck("caches", s.Ready),
		serve.Start(mgr, publicHandler(s, o.url, log), o.public),
		serve.Start(mgr, backendHandler(s, log), o.backend),
	)
}

func (o *options) newService(mgr manager.Manager) (*service.Service, error) {
	bounded := *mgr.GetHTTPClient()
	bounded.Timeout = apiServerTimeout
	live, liveErr := client.New(mgr.GetConfig(), client.Options{
		HTTPClient: &bounded, Scheme: mgr.GetScheme(), Mapper: mgr.GetRESTMapper(), FieldOwner: roleName,
	})
	outhook, outhookErr := cluster.RESTClient(mgr, v1alpha1.GroupVersion)
	core, coreErr := cluster.RESTClient(mgr, corev1.SchemeGroupVersion)
	access, accessErr := serve.NewAccess(mgr.GetConfig(), mgr.GetHTTPClient(), "the ClusterRole outhook-portal-backend")
	dispatcher, dispatcherErr := o.dispatcherClient(mgr.GetConfig())
	if err := errors.Join(liveErr, outhookErr, coreErr, accessErr, dispatcherErr); err != nil {
		return nil, err
	}
	return service.New(service.Config{
		URL: o.url.String(), Namespaces: o.cluster.WatchNamespaces,
		Client: live, Outhook: outhook, Core: core, Access: access, Dispatcher: dispatcher, Log: mgr.GetLogger(),
	}), nil
}
