package controllers

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/apimachinery/pkg/watch"
	"k8s.io/apiserver/pkg/authentication/serviceaccount"
	"k8s.io/client-go/discovery"
	"k8s.io/client-go/dynamic"
	"k8s.io/client-go/rest"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/delivery"
	"outhook.dev/outhook/internal/source"
)

// +kubebuilder:rbac:groups="",resources=serviceaccounts,resourceNames=outhook-source,verbs=impersonate

const (
	// watchLifetime is how long a watch lasts. The API server authorizes one only when it is opened, so
	// this is how long a source can outlive its grant. It is also why no informer is used, whose
	// watches last five minutes or more.
	watchLifetime = 45 * time.Second
	// readTimeout ends a request on a connection that has gone silent.
	readTimeout = watchLifetime + 15*time.Second
	// listPage is small because a page is held whole, and an object can take over a megabyte.
	listPage = 50
)

// sourceReader reads one namespace's objects of a WebhookSource's kind, as the source's ServiceAccount.
type sourceReader struct {
	config    *rest.Config
	source    *v1alpha1.WebhookSource
	rule      *source.Rule
	namespace string

	// These are set by find.
	resource metav1.APIResource
	objects  dynamic.ResourceInterface
}

// find looks the kind up, or returns a *source.Problem that says why it cannot be watched.
func (r *sourceReader) find(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, readTimeout)
	defer cancel()
	config := rest.CopyConfig(r.config)
	config.Impersonate = rest.ImpersonationConfig{UserName: r.account()}
	config.WarningHandlerWithContext = rest.NoWarnings{} // each watch of a deprecated kind would log one
	httpClient, err := rest.HTTPClientFor(config)
	if err != nil {
		return err
	}
	kinds, kindsErr := discovery.NewDiscoveryClientForConfigAndClient(config, httpClient)
	objects, objectsErr := dynamic.NewForConfigAndClient(config, httpClient)
	if err := errors.Join(kindsErr, objectsErr); err != nil {
		return err
	}

	kind := r.rule.Kind
	served, err := kinds.ServerResourcesForGroupVersionWithContext(ctx, kind.GroupVersion().String())
	if apierrors.IsNotFound(err) {
		served, err = &metav1.APIResourceList{}, nil
	}
	if err != nil {
		return err
	}
	var problem *source.Problem
	if r.resource, problem = findResource(served.APIResources, kind); problem != nil {
		return problem
	}
	if !r.resource.Namespaced && len(r.source.Spec.Namespaces) > 0 && r.namespace != v1alpha1.AllNamespaces {
		return source.Problemf(v1alpha1.ReasonInvalidResource, "A %s has no namespace; remove spec.namespaces", kind.Kind)
	}
	r.objects = objects.Resource(kind.GroupVersion().WithResource(r.resource.Name)).Namespace(r.scope())
	return nil
}

func findResource(served []metav1.APIResource, kind schema.GroupVersionKind) (metav1.APIResource, *source.Problem) {
	fix := "correct spec.resource, or install its CRD and the source starts by itself"
	for _, resource := range served {
		switch {
		case strings.Contains(resource.Name, "/"): // a subresource
		case resource.Kind == kind.Kind && slices.Contains(resource.Verbs, "list") && slices.Contains(resource.Verbs, "watch"):
			return resource, nil
		case resource.Kind == kind.Kind:
			return resource, source.Problemf(v1alpha1.ReasonInvalidResource, "The API server offers no watch on %s; choose another kind", resource.Name)
		case strings.EqualFold(resource.Kind, kind.Kind) || strings.EqualFold(resource.Name, kind.Kind):
			fix = "write kind: " + resource.Kind
		}
	}
	return metav1.APIResource{}, source.Problemf(v1alpha1.ReasonKindNotFound, "The cluster has no kind %s in %s; %s", kind.Kind, kind.GroupVersion(), fix)
}

func (r *sourceReader) account() string {
	return serviceaccount.MakeUsername(r.source.Namespace, v1alpha1.SourceAccount)
}

// scope is the namespace to ask for, which is empty for the whole cluster.
func (r *sourceReader) scope() string {
	if !r.resource.Namespaced || r.namespace == v1alpha1.AllNamespaces {
		return metav1.NamespaceAll
	}
	return r.namespace
}

// errNoHistory means that the API server cannot list as of an earlier version.
var errNoHistory = errors.New("the API server has no list of that version")

// list hands over each page of the objects as they are or, if at is not 0, as they were at that version.
// It returns the version of the list.
func (r *sourceReader) list(ctx context.Context, at int64, take func([]source.Object) error) (version int64, err error) {
	options := metav1.ListOptions{LabelSelector: r.rule.Selector(), Limit: listPage}
	if at != 0 {
		options.ResourceVersion, options.ResourceVersionMatch = strconv.FormatInt(at, 10), metav1.ResourceVersionMatchExact
	}
	for more := true; more; more = options.Continue != "" {
		page, err := r.page(ctx, options)
		if _, answered := errors.AsType[*apierrors.StatusError](err); at != 0 && answered && !apierrors.IsForbidden(err) && !apierrors.IsTooManyRequests(err) {
			return 0, errNoHistory
		}
		if err != nil {
			return 0, err
		}
		switch version = delivery.Version(page); {
		case version <= 0:
			return 0, source.Problemf(v1alpha1.ReasonInvalidResource,
				"The resourceVersions of %s are not numbers, so a restart could not tell what is new; choose another kind", r.resource.Name)
		case at != 0 && version != at:
			return 0, errNoHistory
		}
		if err := take(page.Items); err != nil {
			return 0, err
		}
		options.Continue, options.ResourceVersion, options.ResourceVersionMatch = page.GetContinue(), "", ""
	}
	return version, nil
}

func (r *sourceReader) page(ctx context.Context, options metav1.ListOptions) (*unstructured.UnstructuredList, error) {
	ctx, cancel := context.WithTimeout(ctx, readTimeout)
	defer cancel()
	return r.objects.List(ctx, options)
}

func (r *sourceReader) watch(ctx context.Context, from int64) (watch.Interface, error) {
	return r.objects.Watch(ctx, metav1.ListOptions{
		LabelSelector: r.rule.Selector(), ResourceVersion: strconv.FormatInt(from, 10),
		AllowWatchBookmarks: true, TimeoutSeconds: new(int64(watchLifetime.Seconds())),
	})
}

// describe says what is watched, as in "jobs.batch in namespace shop".
func (r *sourceReader) describe() string {
	if r.scope() == metav1.NamespaceAll {
		return r.qualifiedName() + " in the whole cluster"
	}
	return r.qualifiedName() + " in namespace " + r.namespace
}

func (r *sourceReader) qualifiedName() string {
	return schema.GroupResource{Group: r.rule.Kind.Group, Resource: r.resource.Name}.String()
}

// explain turns an error of this reader into what the source's owner can act on.
func (r *sourceReader) explain(err error) *source.Problem {
	if problem, ok := errors.AsType[*source.Problem](err); ok {
		return problem
	}
	switch {
	case !apierrors.IsForbidden(err):
		return source.Problemf(v1alpha1.ReasonWatchFailed, "Reading each %s failed, and is being tried again: %v", r.rule.Kind.Kind, err)
	case strings.Contains(err.Error(), "cannot impersonate"):
		return source.Problemf(v1alpha1.ReasonForbidden,
			"The controller may not impersonate ServiceAccount %s here; have a cluster admin apply this release's roles", v1alpha1.SourceAccount)
	case r.objects == nil:
		return source.Problemf(v1alpha1.ReasonForbidden, "%s may not look up kinds; have a cluster admin bind it to the ClusterRole system:discovery", r.account())
	}
	role, where := "role", " -n "+r.namespace
	if r.scope() == metav1.NamespaceAll {
		role, where = "clusterrole", ""
	}
	name := strings.Join([]string{v1alpha1.SourceAccount, r.source.Namespace, r.qualifiedName()}, "-")
	grant := fmt.Sprintf("kubectl create %[1]s %[2]s --verb=list,watch --resource=%[3]s%[4]s && "+
		"kubectl create %[1]sbinding %[2]s --%[1]s=%[2]s --serviceaccount=%[5]s:%[6]s%[4]s",
		role, name, r.qualifiedName(), where, r.source.Namespace, v1alpha1.SourceAccount)
	return source.Problemf(v1alpha1.ReasonForbidden, "ServiceAccount %s may not list and watch %s; run: %s", v1alpha1.SourceAccount, r.describe(), grant)
}
