package cli

import (
	"context"
	"errors"
	"os"
	"slices"

	"github.com/spf13/cobra"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/history"
	"outhook.dev/outhook/internal/ingestclient"
)

const dispatcherURLVariable = "OUTHOOK_DISPATCHER_URL"

// historyNeed says what a command does when $OUTHOOK_DISPATCHER_URL is set but cannot be used.
type historyNeed int

const (
	// historyRequired fails, because the command's result would be incomplete.
	historyRequired historyNeed = iota
	// historyOptional warns. The command's main job needs no dispatcher, and the variable may be set for other commands.
	historyOptional
)

// withHistory lets a command that talks to a cluster also talk to the dispatcher, given its address.
func (a *app) withHistory(need historyNeed, cmd *cobra.Command) *cobra.Command {
	var o dispatcherOptions
	flags := cmd.Flags()
	flags.StringVar(&o.url, "dispatcher-url", "", "The address of the ingest API. With it, the command also uses the database or the stream's history, and sends your token there. Defaults to $"+dispatcherURLVariable+".")
	flags.StringVar(&o.ca, "dispatcher-ca", "", "Path to the PEM certificates to trust for the dispatcher, instead of the system's.")
	flags.StringVar(&o.serverName, "dispatcher-server-name", "", "The name in the dispatcher's certificate, if that differs from the URL's host, as with a forwarded port.")
	flags.BoolVar(&o.allowHTTP, "dispatcher-allow-http", false, "Send your token over plain http even to an address that is not loopback.")
	cmd.PreRunE = func(*cobra.Command, []string) (err error) {
		if !flags.Changed("dispatcher-url") {
			o.url = os.Getenv(dispatcherURLVariable)
		}
		if err := a.connect(); err != nil || o.url == "" {
			return err
		}
		a.dispatcher, err = newDispatcherClient(o, a.config)
		if err != nil && need == historyOptional && !flags.Changed("dispatcher-url") {
			a.warnf("$%s is not used: %v", dispatcherURLVariable, err)
			return nil
		}
		a.deliveries = logFinder{objectFinder{a.client}, a.dispatcher, a.listWebhooks, a.warnf}
		return err
	}
	return cmd
}

// eachDatabase calls read with the query for each of its namespaces, if the dispatcher has a database.
func (a *app) eachDatabase(ctx context.Context, q query, read func(query) error) error {
	source, ok := a.deliveries.(logFinder)
	if !ok {
		return nil
	}
	return source.eachNamespace(ctx, q, nil, func(q query, logs ingestclient.Logs) error {
		if !logs.Database {
			return nil
		}
		return read(q)
	})
}

// hintAtHistory reports whether some results of a query may be in a log that was not searched. If so, it tells the
// user how to reach that log.
func (a *app) hintAtHistory(ctx context.Context, q query) bool {
	if a.hintAtCopies(ctx, q.Namespace) {
		return true
	}
	if a.dispatcher != nil || !q.reachesStream() {
		return false
	}
	webhooks, _ := a.listWebhooks(ctx, q.Namespace) // only for a hint, so the user need not have this permission
	i := slices.IndexFunc(webhooks, func(w v1alpha1.Webhook) bool {
		return w.Spec.History.Record == v1alpha1.RecordFailures && (q.Webhook == "" || q.Webhook == w.Name)
	})
	if i >= 0 {
		a.err.Linef("Webhook %q has history.record: Failures, so successes may be in the stream's history or a database, which was not searched. To search it:", webhooks[i].Name)
		a.printHowToConnect()
	}
	return i >= 0
}

// hintAtCopies reports whether copies show that there is a database which was not searched, and
// says so the first time.
func (a *app) hintAtCopies(ctx context.Context, namespace string) bool {
	if a.dispatcher != nil && a.dispatcher.known.Load() != nil {
		return false
	}
	if a.sawCopies == nil {
		var copies metav1.PartialObjectMetadataList
		copies.SetGroupVersionKind(v1alpha1.GroupVersion.WithKind("WebhookDeliveryList"))
		// From the API server's cache, as etcd cannot select by label. A hint is not worth an error.
		_ = a.client.List(ctx, &copies, &client.ListOptions{Raw: &metav1.ListOptions{ResourceVersion: "0"}},
			client.InNamespace(namespace), client.MatchingLabels{v1alpha1.LabelCopy: "true"})
		if a.sawCopies = new(len(copies.Items) > 0); *a.sawCopies {
			a.err.Linef("Deliveries are kept in a database, which was not searched. Their objects are only a window on it: copies of each Webhook's newest. To reach them all:")
			a.printHowToConnect()
		}
	}
	return *a.sawCopies
}

func (a *app) printHowToConnect() {
	a.err.Linef("  kubectl port-forward service/outhook-ingest 8082%s &", a.commands().Scope("outhook-system"))
	a.err.Linef("  export %s=http://127.0.0.1:8082", dispatcherURLVariable)
}

// getDelivery returns the delivery that the user named.
func (a *app) getDelivery(ctx context.Context, name string) (*v1alpha1.WebhookDelivery, error) {
	d, err := a.deliveries.Get(ctx, a.namespace, bareName(name))
	if errors.Is(err, errNoDelivery) {
		a.hintAtHistory(ctx, newQuery(history.Query{Namespace: a.namespace}))
	}
	return d, err
}
