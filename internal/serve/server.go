// Package serve is what the roles' HTTP APIs share: Start runs a server beside a manager, and Access
// checks a caller's Kubernetes token.
package serve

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
	"sigs.k8s.io/controller-runtime/pkg/certwatcher"
	"sigs.k8s.io/controller-runtime/pkg/manager"

	"outhook.dev/outhook/internal/cluster"
)

const (
	// ReadTimeout is how long a request has to arrive.
	ReadTimeout     = 15 * time.Second
	headerTimeout   = 5 * time.Second
	idleTimeout     = 2 * time.Minute
	shutdownTimeout = 20 * time.Second
)

// Listener says where to serve. Errors name its flags.
type Listener struct {
	Address, AddressFlag string
	// CertDir holds tls.crt and tls.key, which are read again when they change. Without it, HTTP is plain.
	CertDir, CertFlag string
	// WriteTimeout bounds a whole answer. Without it, the handler must set deadlines of its own.
	WriteTimeout time.Duration
}

// Start serves at once, before any cache has synced, so that an early caller is told 503 and not left
// hanging. The server ends with the manager.
func Start(mgr manager.Manager, handler http.Handler, l Listener) error {
	server := &http.Server{
		Handler:           handler,
		ReadHeaderTimeout: headerTimeout,
		ReadTimeout:       ReadTimeout,
		WriteTimeout:      l.WriteTimeout,
		IdleTimeout:       idleTimeout,
		MaxHeaderBytes:    64 << 10,
		ErrorLog:          slog.NewLogLogger(logr.ToSlogHandler(mgr.GetLogger().V(1)), slog.LevelInfo),
	}
	listener, err := net.Listen("tcp", l.Address)
	if err != nil {
		return fmt.Errorf("%s: %w", l.AddressFlag, err)
	}
	serve := func() error { return server.Serve(listener) }
	if l.CertDir != "" {
		certificate, err := certwatcher.New(filepath.Join(l.CertDir, "tls.crt"), filepath.Join(l.CertDir, "tls.key"))
		if err != nil {
			return fmt.Errorf("%s: %w", l.CertFlag, err)
		}
		if err := mgr.Add(cluster.EveryReplica(certificate.Start)); err != nil {
			return err
		}
		server.TLSConfig = &tls.Config{MinVersion: tls.VersionTLS12, GetCertificate: certificate.GetCertificate}
		serve = func() error { return server.ServeTLS(listener, "", "") }
	}

	failed := make(chan error, 1)
	go func() { failed <- serve() }()
	return mgr.Add(cluster.EveryReplica(func(ctx context.Context) error {
		select {
		case err := <-failed:
			return fmt.Errorf("serving on %s: %w", l.AddressFlag, err)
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
