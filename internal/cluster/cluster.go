package cluster

import (
	"context"
	"errors"
	"net"
	"net/http"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/events"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/manager"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/capacity"
	"outhook.dev/outhook/internal/match"
)

// Role is the controller or the dispatcher.
type Role struct {
	// Name is the role's field manager, user agent and Lease.
	Name string
	// Elect makes the role's runnables wait for the Lease.
	Elect bool
	// Slim drops from an object what the role has no use for, before it is cached.
	Slim func(client.Object)
	// Setup adds the role's work to the cluster's manager.
	Setup func(context.Context, *Cluster) error
}

// Cluster is a role's connection to Kubernetes.
type Cluster struct {
	manager.Manager
	Options    Options
	Namespaces *Namespaces
	Portals    *Portals
	Services   *Services
	// Index and Ledger follow the cached Webhooks and deliveries.
	Index  *match.Index
	Ledger *capacity.Ledger
	// Events emits Kubernetes Events.
	Events events.EventRecorder
	// Watchdog decides the liveness probe.
	Watchdog Watchdog

	own    *rest.RESTClient // for Outhook's kinds
	synced chan struct{}
}

// Run plays a role until ctx ends. After an error the process must exit.
func Run(ctx context.Context, options Options, role Role) error {
	c := &Cluster{Options: options, synced: make(chan struct{})}
	return run(ctx, &c.Options, role, c.cacheOptions, func(mgr manager.Manager) error {
		if err := c.connect(ctx, mgr, role); err != nil {
			return err
		}
		return role.Setup(ctx, c)
	})
}

func (c *Cluster) connect(ctx context.Context, mgr manager.Manager, role Role) (err error) {
	c.Manager, c.Events = mgr, mgr.GetEventRecorder(role.Name)
	if c.own, err = RESTClient(mgr, v1alpha1.GroupVersion); err != nil {
		return err
	}
	if c.Namespaces, err = watchNamespaces(ctx, c); err != nil {
		return err
	}
	if _, err := mgr.GetCache().GetInformer(ctx, &corev1.Secret{}); err != nil {
		return err
	}
	c.Portals = newPortals(c.own, c.Options.WatchNamespaces, c.GetLogger())
	core, err := RESTClient(mgr, corev1.SchemeGroupVersion)
	if err != nil {
		return err
	}
	c.Services = newServices(core, c.Options.WatchNamespaces, c.GetLogger())
	return errors.Join(
		mgr.Add(EveryReplica(c.Portals.run)),
		mgr.Add(EveryReplica(c.Services.run)),
		c.follow(ctx),
		mgr.Add(EveryReplica(c.Watchdog.Run)),
		mgr.AddHealthzCheck("watchdog", c.Watchdog.Check),
		mgr.AddReadyzCheck("caches", func(*http.Request) error {
			if !c.Synced() {
				return errors.New("the caches have not synced")
			}
			return nil
		}),
	)
}

// Serves reports whether a namespace is among those that this role watches.
func (c *Cluster) Serves(namespace string) bool {
	return len(c.Options.WatchNamespaces) == 0 || slices.Contains(c.Options.WatchNamespaces, namespace)
}

// SeparateConnection returns a configuration whose clients do not share the role's connection.
func (c *Cluster) SeparateConnection() *rest.Config { return separateConnection(c.GetConfig()) }

func separateConnection(shared *rest.Config) *rest.Config {
	config := rest.CopyConfig(shared)
	config.Dial = (&net.Dialer{Timeout: 30 * time.Second, KeepAlive: 30 * time.Second}).DialContext
	return config
}

// EveryReplica is a runnable that does not wait for the role's Lease.
type EveryReplica func(context.Context) error

// Start implements manager.Runnable.
func (r EveryReplica) Start(ctx context.Context) error { return r(ctx) }

// NeedLeaderElection implements manager.LeaderElectionRunnable.
func (EveryReplica) NeedLeaderElection() bool { return false }
