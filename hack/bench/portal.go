package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/wait"

	"outhook.dev/outhook/api/v1alpha1"
	portaltenant "outhook.dev/outhook/internal/tenant"
)

const (
	// measuredTenant has two endpoints, and portalEvents deliveries to each.
	measuredTenant = "acme"
	portalEvents   = 10
	portalCreates  = 20
	// othersPerTenant is how many of the other Webhooks share a tenant.
	othersPerTenant = 5
)

// customer calls the tenant API as measuredTenant.
type customer struct{ root, token string }

// portalRequests times one tenant's requests while the namespace grows from 100 Webhooks to --webhooks.
func portalRequests(ctx context.Context, r *rig, opts options) error {
	if err := r.startDatabase(ctx, opts.database); err != nil {
		return err
	}
	c, err := r.openPortal(ctx)
	if err != nil {
		return err
	}
	// Sending is not what is measured, so one endpoint that checks no signature serves all Webhooks.
	r.receiver.mux.HandleFunc("POST /portal/", func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusNoContent) })
	endpoint := r.receiver.url("portal/")
	if err := r.fillTenant(ctx, c, endpoint); err != nil {
		return err
	}

	lists := cmp.Or(opts.events, 2000)
	fmt.Printf("medians in ms, for one client: %d of each list, and %d creates under verify\n", lists, portalCreates)
	fmt.Printf("%8s %13s %15s %14s %13s\n", "Webhooks", "GET webhooks", "GET deliveries", "POST webhooks", "resident MiB")
	existing := 2
	for _, size := range slices.Compact([]int{100, max(opts.database.webhooks, 100)}) {
		if err := r.addOtherTenants(ctx, existing, size-existing, endpoint); err != nil {
			return err
		}
		existing = size
		webhooks, webhooksErr := medianOf(lists, func() (time.Duration, error) { return c.list(ctx, "webhooks", 2) })
		deliveries, deliveriesErr := medianOf(lists, func() (time.Duration, error) { return c.list(ctx, "deliveries", 2*portalEvents) })
		creates, createsErr := medianOf(portalCreates, func() (time.Duration, error) { return c.createAndDelete(ctx, endpoint) })
		mebibytes, memoryErr := readMemory(r.operator.Portal())
		if err := errors.Join(webhooksErr, deliveriesErr, createsErr, memoryErr); err != nil {
			return err
		}
		fmt.Printf("%8d %13.1f %15.1f %14.1f %13d\n", size, milliseconds(webhooks), milliseconds(deliveries), milliseconds(creates), mebibytes["VmRSS:"])
	}
	return nil
}

// openPortal starts the portal with a rate that no loop reaches, and waits until it takes the customer's token.
func (r *rig) openPortal(ctx context.Context) (*customer, error) {
	portal := &v1alpha1.WebhookPortal{ObjectMeta: metav1.ObjectMeta{Namespace: namespace, Name: v1alpha1.PortalName}}
	portal.Spec.AllowPrivateAddresses, portal.Spec.RequestsPerMinute, portal.Spec.Template.Verify = true, 1_000_000, true
	if err := errors.Join(r.client.Create(ctx, portal), r.operator.StartPortal(ctx, namespace)); err != nil {
		return nil, err
	}
	grant := portaltenant.Grant{Namespace: namespace, Tenant: measuredTenant, Scopes: portaltenant.Scopes}
	issued, err := portaltenant.Issue(ctx, r.client, r.operator.PortalURL, grant, 24*time.Hour)
	if err != nil {
		return nil, err
	}
	c := &customer{root: r.operator.PortalURL + "/v1/namespaces/" + namespace + "/tenants/" + measuredTenant + "/", token: issued.Token}
	return c, c.awaitList(ctx, "webhooks", 0)
}

// fillTenant gives the measured tenant its endpoints and its deliveries.
func (r *rig) fillTenant(ctx context.Context, c *customer, endpoint string) error {
	for _, path := range []string{"warehouse", "accounting"} {
		if _, _, err := c.create(ctx, endpoint+path); err != nil {
			return err
		}
	}
	if err := r.awaitAllReady(ctx, ""); err != nil {
		return err
	}
	for range portalEvents {
		event := fmt.Sprintf(`{"type":"order.paid","tenant":%q,"data":%s}`, measuredTenant, jsonOfSize(1024))
		if _, err := call(ctx, http.MethodPost, r.operator.EventsURL(namespace), r.token, event); err != nil {
			return err
		}
	}
	return c.awaitList(ctx, "deliveries?phase=Succeeded", 2*portalEvents)
}

// addOtherTenants applies Webhooks with the portal's label, which is much faster than its API.
func (r *rig) addOtherTenants(ctx context.Context, first, count int, endpoint string) error {
	err := parallel(ctx, 8, count, func(ctx context.Context, i int) error {
		w := r.webhook(first+i, v1alpha1.WebhookSpec{URL: endpoint, Tenant: tenant((first + i) / othersPerTenant)})
		w.Labels = map[string]string{v1alpha1.LabelPortal: "true"}
		return r.client.Create(ctx, w)
	})
	if err != nil {
		return err
	}
	return r.awaitAllReady(ctx, tenant(first+count-1))
}

// list fails unless the route has that many items.
func (c *customer) list(ctx context.Context, route string, want int) (time.Duration, error) {
	got, err := call(ctx, http.MethodGet, c.root+route, c.token, "")
	if err != nil {
		return 0, err
	}
	var list struct{ Items []json.RawMessage }
	if err := json.Unmarshal(got.body, &list); err != nil || len(list.Items) != want {
		return 0, errors.Join(err, fmt.Errorf("%s has %d items, not %d", route, len(list.Items), want))
	}
	return got.took, nil
}

func (c *customer) awaitList(ctx context.Context, route string, want int) error {
	var last error
	err := wait.PollUntilContextTimeout(ctx, 50*time.Millisecond, patience, true, func(ctx context.Context) (bool, error) {
		_, last = c.list(ctx, route, want)
		return last == nil, nil
	})
	return errors.Join(err, last)
}

func (c *customer) create(ctx context.Context, url string) (id string, took time.Duration, err error) {
	got, err := call(ctx, http.MethodPost, c.root+"webhooks", c.token, fmt.Sprintf(`{"url":%q}`, url))
	if err != nil {
		return "", 0, err
	}
	var created struct{ ID string }
	err = json.Unmarshal(got.body, &created)
	return created.ID, got.took, err
}

// createAndDelete returns how long the create took, and leaves the tenant with its two endpoints.
func (c *customer) createAndDelete(ctx context.Context, url string) (time.Duration, error) {
	id, took, err := c.create(ctx, url)
	if err != nil {
		return 0, err
	}
	if _, err := call(ctx, http.MethodDelete, c.root+"webhooks/"+id, c.token, ""); err != nil {
		return 0, err
	}
	return took, c.awaitList(ctx, "webhooks", 2)
}
