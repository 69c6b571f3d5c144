package cluster

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os"
	"slices"
	"time"

	"github.com/go-logr/logr"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/clientcmd"
	"k8s.io/client-go/tools/events"
	"k8s.io/klog/v2"
	"k8s.io/utils/ptr"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/config"
	"sigs.k8s.io/controller-runtime/pkg/log"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	metricsserver "sigs.k8s.io/controller-runtime/pkg/metrics/server"

	"outhook.dev/outhook/internal/capacity"
	"outhook.dev/outhook/internal/event"
	"outhook.dev/outhook/internal/match"
	"outhook.dev/outhook/internal/version"
)

// shutdownTimeout fits within a Pod's default grace period of 30 s.
const shutdownTimeout = 28 * time.Second

// Role is one of the two long-running commands.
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
	// Index and Ledger follow the cached Webhooks and deliveries.
	Index  *match.Index
	Ledger *capacity.Ledger
	// Events emits Kubernetes Events.
	Events events.EventRecorder
	// Watchdog decides the liveness probe.
	Watchdog Watchdog

	deliveries *rest.RESTClient
	synced     chan struct{}
}

// Run plays a role until ctx ends. After an error the process must exit.
func Run(ctx context.Context, options Options, role Role) error {
	logger := logr.FromSlogHandler(slog.NewJSONHandler(os.Stderr, &slog.HandlerOptions{Level: slog.Level(-options.Verbosity)}))
	log.SetLogger(logger)
	klog.SetLogger(logger)
	logger.Info("Starting", "role", role.Name, "version", version.String())
	go paceGC(ctx)

	c, err := connect(ctx, options, role)
	if err != nil {
		return err
	}
	if err := role.Setup(ctx, c); err != nil {
		return fmt.Errorf("setting up %s: %w", role.Name, err)
	}
	// When the Lease is lost, Start returns without waiting for the reconcilers. Only the end of the
	// process keeps them from writing beside the next leader.
	if err := c.Start(ctx); err != nil {
		return fmt.Errorf("%s has stopped, and must be started again: %w", role.Name, err)
	}
	return nil
}

func connect(ctx context.Context, options Options, role Role) (*Cluster, error) {
	rules := clientcmd.NewDefaultClientConfigLoadingRules()
	rules.ExplicitPath = options.Kubeconfig
	loader := clientcmd.NewNonInteractiveDeferredLoadingClientConfig(rules, &clientcmd.ConfigOverrides{})
	restConfig, err := loader.ClientConfig()
	if err != nil {
		return nil, fmt.Errorf("finding the cluster (set --kubeconfig outside a Pod): %w", err)
	}
	if options.LeaseNamespace == "" {
		if options.LeaseNamespace, _, err = loader.Namespace(); err != nil {
			return nil, fmt.Errorf("finding the namespace for Leases (set --lease-namespace): %w", err)
		}
	}
	restConfig.UserAgent = role.Name + "/" + version.String()
	restConfig.QPS = -1 // the API server's own priority and fairness sets the pace
	restConfig.Wrap(event.GuardDepth)
	restConfig.Wrap(noteUnanswered)

	c := &Cluster{Options: options, synced: make(chan struct{})}
	mgr, err := manager.New(restConfig, manager.Options{
		Scheme:         Scheme,
		MapperProvider: staticMapper,
		Cache:          c.cacheOptions(role),
		Client:         client.Options{FieldOwner: role.Name},
		Controller:     config.Controller{SkipNameValidation: ptr.To(true)},

		Metrics:                metricsserver.Options{BindAddress: options.MetricsAddress},
		HealthProbeBindAddress: options.ProbeAddress,
		PprofBindAddress:       options.PprofAddress,

		LeaderElection:                role.Elect,
		LeaderElectionConfig:          separateConnection(restConfig),
		LeaderElectionID:              role.Name,
		LeaderElectionNamespace:       options.LeaseNamespace,
		LeaderElectionReleaseOnCancel: true,
		RetryPeriod:                   ptr.To(time.Second),
		GracefulShutdownTimeout:       ptr.To(shutdownTimeout),
	})
	if err != nil {
		return nil, err
	}
	c.Manager, c.Events = mgr, mgr.GetEventRecorder(role.Name)
	if c.deliveries, err = newDeliveryClient(c); err != nil {
		return nil, err
	}
	if c.Namespaces, err = watchNamespaces(ctx, c); err != nil {
		return nil, err
	}
	if _, err := mgr.GetCache().GetInformer(ctx, &corev1.Secret{}); err != nil {
		return nil, err
	}
	return c, errors.Join(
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
