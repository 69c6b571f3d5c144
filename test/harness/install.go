package harness

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"

	appsv1 "k8s.io/api/apps/v1"
	authenticationv1 "k8s.io/api/authentication/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/util/yaml"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"outhook.dev/outhook/config"
)

var defaultInstall = sync.OnceValues(func() ([]*unstructured.Unstructured, error) {
	manifests, err := config.Render("default", config.PlaceholderImage)
	if err != nil {
		return nil, err
	}
	return decode(manifests)
})

// decode returns the objects of a YAML stream.
func decode(manifests []byte) ([]*unstructured.Unstructured, error) {
	var objects []*unstructured.Unstructured
	for decoder := yaml.NewYAMLToJSONDecoder(bytes.NewReader(manifests)); ; {
		object := &unstructured.Unstructured{}
		if err := decoder.Decode(object); errors.Is(err, io.EOF) {
			return objects, nil
		} else if err != nil {
			return nil, err
		}
		objects = append(objects, object)
	}
}

// install creates config/default. No Pod comes of it: the harness plays the kubelet.
func (p *plane) install(ctx context.Context) error {
	objects, err := defaultInstall()
	if err != nil {
		return err
	}
	for _, object := range objects {
		if object.GetKind() == "CustomResourceDefinition" {
			continue // The control plane started with them.
		}
		if err := p.client.Create(ctx, object.DeepCopy()); err != nil {
			return fmt.Errorf("installing %s %s: %w", object.GetKind(), object.GetName(), err)
		}
	}
	return nil
}

// pod is what a Deployment gives its process.
type pod struct {
	args  []string
	token string
}

// pod reads the Deployment of a role, and gets a token of its ServiceAccount.
func (p *plane) pod(ctx context.Context, namespace, role string) (pod, error) {
	var deployment appsv1.Deployment
	if err := p.client.Get(ctx, client.ObjectKey{Namespace: namespace, Name: "outhook-" + role}, &deployment); err != nil {
		return pod{}, err
	}
	spec := deployment.Spec.Template.Spec
	container := spec.Containers[0]
	for _, variable := range container.Env {
		if from := variable.ValueFrom; from != nil && from.FieldRef != nil && from.FieldRef.FieldPath == "metadata.namespace" {
			for i, arg := range container.Args {
				container.Args[i] = strings.ReplaceAll(arg, "$("+variable.Name+")", namespace)
			}
		}
	}
	token, err := p.token(ctx, namespace, spec.ServiceAccountName)
	return pod{args: container.Args, token: token}, err
}

// token returns a token of a ServiceAccount. With no audiences, it is for the API server.
func (p *plane) token(ctx context.Context, namespace, account string, audiences ...string) (string, error) {
	request := &authenticationv1.TokenRequest{Spec: authenticationv1.TokenRequestSpec{Audiences: audiences}}
	err := p.client.SubResource("token").Create(ctx, &corev1.ServiceAccount{ObjectMeta: metav1.ObjectMeta{Namespace: namespace, Name: account}}, request)
	return request.Status.Token, err
}

func accountUser(namespace, account string) string {
	return "system:serviceaccount:" + namespace + ":" + account
}

// rolesFor returns copies, for another namespace, of the Roles and RoleBindings among objects.
func rolesFor(namespace string, objects []*unstructured.Unstructured) (roles []*unstructured.Unstructured) {
	for _, object := range objects {
		if kind := object.GetKind(); kind == "Role" || kind == "RoleBinding" {
			role := object.DeepCopy()
			role.SetNamespace(namespace)
			roles = append(roles, role)
		}
	}
	return roles
}

// grantLeases copies the shipped Roles and their bindings here, as an admin would for a
// --lease-namespace of their own, and waits until they take effect.
func (e *Env) grantLeases() {
	e.t.Helper()
	objects, err := defaultInstall()
	e.Must(err)
	for _, role := range rolesFor(e.Namespace, objects) {
		e.Must(client.IgnoreAlreadyExists(e.Client.Create(e.t.Context(), role)))
	}
	for _, account := range []string{"outhook-controller", "outhook-dispatcher"} {
		e.WaitAllowed(accountUser(config.Namespace, account), "create", "leases.coordination.k8s.io")
	}
}
