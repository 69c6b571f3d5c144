// Package ingest serves the HTTP API that applications publish events to.
package ingest

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"path/filepath"
	"time"

	"github.com/go-logr/logr"
	"github.com/spf13/pflag"
	"sigs.k8s.io/controller-runtime/pkg/certwatcher"

	"outhook.dev/outhook/internal/cluster"
	"outhook.dev/outhook/internal/fanout"
	"outhook.dev/outhook/internal/history"
)

// +kubebuilder:rbac:groups=outhook.dev,resources=webhookdeliveries,verbs=create

const (
	headerTimeout   = 5 * time.Second
	readTimeout     = 15 * time.Second
	writeTimeout    = 15 * time.Second
	idleTimeout     = 2 * time.Minute
	shutdownTimeout = 20 * time.Second
	// patience is how long a request waits for pruning to make room.
	patience = 3 * time.Second
)

// Options are the settings of the ingest API.
type Options struct {
	Address string
	CertDir string
}

// AddFlags binds the options to flags.
func (o *Options) AddFlags(flags *pflag.FlagSet) {
	flags.StringVar(&o.Address, "ingest-bind-address", ":8082", "Address that serves the ingest API; 0 turns it off.")
	flags.StringVar(&o.CertDir, "ingest-cert-dir", "", "Folder with tls.crt and tls.key for the ingest API, reloaded on change. Without it, the API is plain HTTP.")
}

// Objects returns the Store that makes a WebhookDelivery object of each delivery.
func Objects(c *cluster.Cluster) *fanout.Fanout {
	return &fanout.Fanout{Ledger: c.Ledger, Deliveries: c, Patience: patience}
}

// Setup has every replica serve the ingest API, which puts events in store and reads logs.
func Setup(c *cluster.Cluster, options Options, store Store, logs history.Logs) error {
	if options.Address == "0" {
		return nil
	}
	access, err := newAccessCheck(c.GetConfig(), c.GetHTTPClient())
	if err != nil {
		return err
	}
	api := &api{
		cluster: c, namespaces: c.Namespaces, index: c.Index, client: c.GetClient(), log: c.GetLogger(),
		access: access, rates: newRates(), bodies: newBodies(), store: store, logs: logs,
	}
	server := &http.Server{
		Handler:           api.routes(),
		ReadHeaderTimeout: headerTimeout,
		ReadTimeout:       readTimeout,
		IdleTimeout:       idleTimeout,
		MaxHeaderBytes:    64 << 10,
		ErrorLog:          slog.NewLogLogger(logr.ToSlogHandler(c.GetLogger().V(1)), slog.LevelInfo),
	}
	listener, err := net.Listen("tcp", options.Address)
	if err != nil {
		return fmt.Errorf("--ingest-bind-address: %w", err)
	}
	serve := func() error { return server.Serve(listener) }
	if options.CertDir != "" {
		certificate, err := certwatcher.New(filepath.Join(options.CertDir, "tls.crt"), filepath.Join(options.CertDir, "tls.key"))
		if err != nil {
			return fmt.Errorf("--ingest-cert-dir: %w", err)
		}
		if err := c.Add(cluster.EveryReplica(certificate.Start)); err != nil {
			return err
		}
		server.TLSConfig = &tls.Config{MinVersion: tls.VersionTLS12, GetCertificate: certificate.GetCertificate}
		serve = func() error { return server.ServeTLS(listener, "", "") }
	}

	// Serving starts before the caches sync, so that an early publisher is told 503 and not left hanging.
	failed := make(chan error, 1)
	go func() { failed <- serve() }()
	return c.Add(cluster.EveryReplica(func(ctx context.Context) error {
		select {
		case err := <-failed:
			return fmt.Errorf("serving the ingest API: %w", err)
		case <-ctx.Done():
		}
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownTimeout)
		defer cancel()
		if err := server.Shutdown(ctx); errors.Is(err, context.DeadlineExceeded) {
			return server.Close()
		}
		return nil
	}))
}
