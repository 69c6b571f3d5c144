package controllers

import (
	"context"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller"
	"sigs.k8s.io/controller-runtime/pkg/predicate"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/announce"
	"outhook.dev/outhook/internal/cluster"
)

// +kubebuilder:rbac:groups=outhook.dev,resources=webhookdeliveries/status,verbs=patch

// failureReconciler publishes outhook.delivery.failed. It writes nothing where no one listens.
type failureReconciler struct {
	client      client.Client
	awaitSynced func(context.Context) error
	announcer   *announcer
}

func setupFailures(c *cluster.Cluster, announcer *announcer) error {
	return builder.ControllerManagedBy(c).Named("failures").
		For(&v1alpha1.WebhookDelivery{}, builder.WithPredicates(predicate.NewPredicateFuncs(func(object client.Object) bool {
			return announce.Reportable(object.(*v1alpha1.WebhookDelivery))
		}))).
		WithOptions(controller.Options{MaxConcurrentReconciles: 4}).
		Complete(&failureReconciler{client: c.GetClient(), awaitSynced: c.AwaitSynced, announcer: announcer})
}

func (r *failureReconciler) Reconcile(ctx context.Context, request reconcile.Request) (reconcile.Result, error) {
	if err := r.awaitSynced(ctx); err != nil {
		return reconcile.Result{}, err
	}
	d := &v1alpha1.WebhookDelivery{}
	if err := r.client.Get(ctx, request.NamespacedName, d); err != nil || !announce.Reportable(d) {
		return reconcile.Result{}, client.IgnoreNotFound(err)
	}
	e, listeners := r.announcer.failure(ctx, d)
	if len(listeners) == 0 {
		return reconcile.Result{}, nil
	}
	if r.announcer.publish(ctx, d.Namespace, e, listeners) != nil {
		return reconcile.Result{RequeueAfter: announceRetry}, nil
	}

	before := d.DeepCopy()
	d.Status.AnnouncedCompletion = d.Status.CompletionTime
	err := r.client.Status().Patch(ctx, d, client.MergeFromWithOptions(before, client.MergeFromWithOptimisticLock{}))
	if apierrors.IsConflict(err) {
		return reconcile.Result{RequeueAfter: conflictDelay}, nil
	}
	return reconcile.Result{}, client.IgnoreNotFound(err)
}
