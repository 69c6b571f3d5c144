package main

import (
	"context"
	"errors"
	"os"
	"time"

	"k8s.io/client-go/kubernetes"

	"outhook.dev/outhook/hack/localcluster"
)

const (
	namespace = "default"
	// patience bounds each wait. It is generous, for busy machines.
	patience = 90 * time.Second
)

// stack is everything that the demo runs.
type stack struct {
	// abort ends the demo when a process exits by itself.
	abort context.CancelCauseFunc

	dir      string
	cluster  *localcluster.Cluster
	receiver *receiver
	customer *customer
	operator *localcluster.Operator
	nats     *localcluster.NATS
	postgres *localcluster.Postgres

	publisherToken, pluginToken, tenantToken string
}

// start brings the stack up. Call stop whether or not it succeeds.
func (s *stack) start(ctx context.Context, opts options) (err error) {
	if s.dir, err = os.MkdirTemp("", "outhook-demo-"); err != nil {
		return err
	}

	step("Starting etcd and kube-apiserver on loopback, and installing the CRDs")
	if s.cluster, err = localcluster.Start(localcluster.Options{Dir: s.dir}); err != nil {
		return err
	}
	if err := ctx.Err(); err != nil {
		return err
	}

	var flags []string
	if opts.stream {
		step("Starting nats-server with JetStream on loopback")
		if s.nats, err = localcluster.StartNATS(ctx, s.dir, localcluster.NATSOptions{}); err != nil {
			return err
		}
		flags = []string{"--nats-url", s.nats.URL}
	}
	if opts.database {
		step("Starting PostgreSQL on loopback")
		if s.postgres, err = localcluster.StartPostgres(ctx, s.dir, localcluster.PostgresOptions{}); err != nil {
			return err
		}
		flags = append(flags, "--database-url", s.postgres.URL)
	}

	step("Starting the controller, the dispatcher and a receiver that fails its first request")
	client, err := kubernetes.NewForConfig(s.cluster.Config)
	if err != nil {
		return err
	}
	s.receiver = startReceiver(client.CoreV1().Secrets(namespace))
	s.operator = &localcluster.Operator{Cluster: s.cluster, Binary: opts.binary, Exited: s.abort, DispatcherFlags: flags}
	return s.operator.Start(ctx)
}

// logs returns the end of every log.
func (s *stack) logs() string {
	var logs string
	if s.cluster != nil {
		logs = s.cluster.LogTails()
	}
	if s.postgres != nil && s.postgres.URL != "" {
		logs += s.postgres.LogTail()
	}
	if s.operator != nil {
		logs += s.operator.LogTails()
	}
	return logs
}

// stop ends whatever was started, last first, and removes its files.
func (s *stack) stop() error {
	var errs []error
	if s.operator != nil {
		errs = append(errs, s.operator.Stop())
	}
	if s.nats != nil {
		s.nats.Stop()
	}
	if s.postgres != nil {
		errs = append(errs, s.postgres.Close())
	}
	if s.receiver != nil {
		s.receiver.server.Close()
	}
	if s.customer != nil {
		s.customer.server.Close()
	}
	if s.cluster != nil {
		errs = append(errs, s.cluster.Stop())
	}
	return errors.Join(append(errs, os.RemoveAll(s.dir))...)
}
