package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strconv"
	"sync/atomic"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/utils/ptr"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/hack/localcluster"
)

const (
	namespace = "default"
	// patience bounds each wait in which nothing moves.
	patience = 90 * time.Second
)

// rig is what a scenario runs on. The scenario starts the operator, with the flags that it needs.
type rig struct {
	// abort fails the scenario.
	abort    context.CancelCauseFunc
	ledger   *ledger
	stopping *atomic.Bool // set once the present operator is being stopped

	cluster  *localcluster.Cluster
	client   client.Client
	operator *localcluster.Operator
	receiver *receiver
	nats     *localcluster.NATS
	postgres *localcluster.Postgres
	dir      string
	token    string

	hasVariedWebhook bool
}

// start brings up all but the operator. Call stop whether or not it succeeds.
func (r *rig) start(ctx context.Context) (err error) {
	if r.dir, err = os.MkdirTemp("", "outhook-bench-"); err != nil {
		return err
	}
	if r.cluster, err = localcluster.Start(localcluster.Options{Dir: r.dir}); err != nil {
		return err
	}
	r.newOperator()
	r.receiver = startReceiver(r.ledger, r.abort)

	scheme := runtime.NewScheme()
	if err := errors.Join(corev1.AddToScheme(scheme), v1alpha1.AddToScheme(scheme)); err != nil {
		return err
	}
	if r.client, err = client.New(r.cluster.Config, client.Options{Scheme: scheme}); err != nil {
		return err
	}
	r.token, err = r.cluster.PublisherToken(ctx)
	return err
}

// startStream starts NATS, and the operator with it.
func (r *rig) startStream(ctx context.Context, options localcluster.NATSOptions) (err error) {
	if r.nats, err = localcluster.StartNATS(ctx, r.dir, options); err != nil {
		return err
	}
	if options.SyncAlways {
		fmt.Println("NATS: one server with sync_interval: always, so a 202 is synced to disk")
	} else {
		fmt.Println("NATS: one server with its default sync_interval of 2m, so a 202 is NOT synced to disk")
	}
	fmt.Println("Webhooks: history.record: Failures, which is not the default")
	r.operator.DispatcherFlags = []string{"--nats-url", r.nats.URL}
	return r.operator.Start(ctx)
}

// tenant names a tenant, and its one Webhook.
func tenant(n int) string { return "hook-" + strconv.Itoa(n) }

// newOperator prepares an operator whose exit fails the scenario, unless stopOperator asked for it.
func (r *rig) newOperator() {
	stopping := &atomic.Bool{}
	r.stopping, r.operator = stopping, &localcluster.Operator{Cluster: r.cluster, Exited: func(cause error) {
		if !stopping.Load() {
			r.abort(cause)
		}
	}}
}

// stopOperator ends both roles without failing the scenario.
func (r *rig) stopOperator() error {
	r.stopping.Store(true)
	return r.operator.Stop()
}

// stored counts the WebhookDeliveries, while fetching only one.
func (r *rig) stored(ctx context.Context) (int64, error) {
	var list v1alpha1.WebhookDeliveryList
	if err := r.client.List(ctx, &list, client.Limit(1)); err != nil {
		return 0, err
	}
	if list.Continue != "" && list.RemainingItemCount == nil {
		return 0, errors.New("the API server did not say how many WebhookDeliveries remain")
	}
	return int64(len(list.Items)) + ptr.Deref(list.RemainingItemCount, 0), nil
}

// logs returns the end of every log.
func (r *rig) logs() string {
	if r.cluster == nil {
		return ""
	}
	logs := r.cluster.LogTails() + r.operator.LogTails()
	if r.postgres != nil && r.postgres.PostgresServer != nil {
		logs += r.postgres.LogTail()
	}
	return logs
}

func (r *rig) stop() error {
	defer os.RemoveAll(r.dir)
	if r.cluster == nil {
		return nil
	}
	r.receiver.release()
	err := r.stopOperator()
	if r.nats != nil {
		r.nats.Stop()
	}
	if r.postgres != nil {
		err = errors.Join(err, r.postgres.Close())
	}
	r.receiver.server.Close()
	return errors.Join(err, r.cluster.Stop())
}
