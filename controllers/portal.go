package controllers

import (
	"context"

	"k8s.io/apimachinery/pkg/api/equality"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/cluster"
	"outhook.dev/outhook/internal/delivery"
	"outhook.dev/outhook/internal/tenant"
)

// +kubebuilder:rbac:groups=outhook.dev,resources=webhookportals,verbs=list;watch
// +kubebuilder:rbac:groups=outhook.dev,resources=webhookportals/status,verbs=patch

// portalReconciler validates a WebhookPortal and keeps its conditions. The portal role is optional,
// and a sync must not wait for it.
type portalReconciler struct {
	portals *cluster.Portals
	client  client.Client
}

func setupPortals(c *cluster.Cluster) error {
	return builder.ControllerManagedBy(c).Named("webhookportal").
		WatchesRawSource(watching(c, func(ctx context.Context, c *cluster.Cluster, queue requestQueue) error {
			c.Portals.OnChange(ctx, func(namespace string) {
				queue.Add(reconcile.Request{NamespacedName: client.ObjectKey{Namespace: namespace, Name: v1alpha1.PortalName}})
			})
			return nil
		})).
		Complete(&portalReconciler{portals: c.Portals, client: c.GetClient()})
}

func (r *portalReconciler) Reconcile(ctx context.Context, request reconcile.Request) (reconcile.Result, error) {
	before, _ := r.portals.Get(request.Namespace)
	if before == nil {
		return reconcile.Result{}, nil
	}
	portal := before.DeepCopy()
	if setPortalConditions(portal); equality.Semantic.DeepEqual(before.Status, portal.Status) {
		return reconcile.Result{}, nil
	}
	err := r.client.Status().Patch(ctx, portal, client.MergeFromWithOptions(before, client.MergeFromWithOptimisticLock{}))
	if stale(err) {
		return reconcile.Result{RequeueAfter: conflictDelay}, nil
	}
	return reconcile.Result{}, err
}

func setPortalConditions(p *v1alpha1.WebhookPortal) {
	set := func(conditionType string, status metav1.ConditionStatus, reason, message string) {
		delivery.SetCondition(&p.Status.Conditions, metav1.Condition{
			Type: conditionType, Status: status, ObservedGeneration: p.Generation, Reason: reason, Message: delivery.WithNote(message, ""),
		})
	}
	p.Status.ObservedGeneration = p.Generation
	if problem := tenant.CheckPortal(p); problem != nil {
		set(v1alpha1.ConditionReady, metav1.ConditionFalse, problem.Reason, problem.Message)
		set(v1alpha1.ConditionStalled, metav1.ConditionTrue, problem.Reason, problem.Message)
		return
	}
	message := "The configuration works"
	if p.Status.URL == "" {
		message += ", but no portal has served this namespace yet; enable the portal, with this among its namespaces"
	}
	set(v1alpha1.ConditionReady, metav1.ConditionTrue, v1alpha1.ReasonConfigured, message)
	meta.RemoveStatusCondition(&p.Status.Conditions, v1alpha1.ConditionStalled)
}
