// Package service is what a portal's tenants can do. The REST API and the page are both thin layers
// over it, so no rule of isolation is written twice.
//
// Each request begins with ForToken, ForCookie or ForBackend, which return a Session for one tenant.
// A Session reaches only that tenant's Webhooks, and deliveries only through those.
package service

import (
	"context"
	"errors"
	"net/http"
	"sync/atomic"

	"github.com/go-logr/logr"
	"golang.org/x/sync/errgroup"
	"k8s.io/client-go/rest"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/ingestclient"
	"outhook.dev/outhook/internal/serve"
)

// MaxBodyBytes is the most that a request may hold.
const MaxBodyBytes = 128 << 10

// Config is what a Service works with.
type Config struct {
	// URL is the portal's public address.
	URL string
	// Namespaces are those that are opened to the portal. None is all.
	Namespaces []string
	// Client reads from the API server, not from a cache.
	Client client.Client
	// Outhook and Core watch those two API groups.
	Outhook, Core *rest.RESTClient
	Access        *serve.Access
	Dispatcher    *ingestclient.Client
	Log           logr.Logger
}

// Service serves the tenants of every opened namespace. Replicas share only what is in the cluster.
type Service struct {
	config Config
	caches caches
	limits *limits
	logs   atomic.Pointer[knownLogs]
}

// New returns a Service, which answers Unavailable until Run has filled its caches.
func New(config Config) *Service {
	return &Service{config: config, caches: newCaches(config), limits: newLimits()}
}

// Run keeps the caches, applies changes of templates and removes leftovers, until ctx ends.
func (s *Service) Run(ctx context.Context) error {
	group, ctx := errgroup.WithContext(ctx)
	for _, c := range s.caches {
		group.Go(func() error { return c.run(ctx) })
		group.Go(func() error { return s.followPortals(ctx, c) })
		group.Go(func() error { s.sweepOften(ctx, c); return nil })
	}
	return group.Wait()
}

// Ready is the readiness probe. A namespace that cannot be read does not keep the others from being served.
func (s *Service) Ready(*http.Request) error {
	var serving bool
	for _, c := range s.caches {
		if !c.synced() && !c.failed.Load() {
			return errors.New("the caches have not synced")
		}
		serving = serving || c.synced()
	}
	if !serving {
		return errors.New("no namespace can be read; bind the ClusterRole outhook-portal in each of --watch-namespaces")
	}
	return nil
}

// Portal returns a namespace's WebhookPortal, which the caller must not modify, or nil if it is not open.
func (s *Service) Portal(namespace string) *v1alpha1.WebhookPortal {
	if c := s.caches.of(namespace); c != nil {
		return c.portal(namespace)
	}
	return nil
}
