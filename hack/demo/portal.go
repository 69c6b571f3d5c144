package main

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"k8s.io/apimachinery/pkg/util/wait"

	"outhook.dev/outhook/hack/localcluster"
)

const (
	portalNamespace = "customers"
	demoTenant      = "acme"
	tenantEvent     = `{"type":"order.paid","tenant":"` + demoTenant + `","data":{"order":"ord_1050"}}`
)

// portalTour gives a tenant a healthy and a failing endpoint, through the API that a customer would use.
func portalTour(ctx context.Context, s *stack) error {
	return perform(ctx, s, openPortal, addEndpoints, publishOrders)
}

func openPortal(ctx context.Context, s *stack) error {
	step("Opening the namespace " + portalNamespace + " to the portal: config/samples/portal.yaml")
	err := s.cluster.KubectlEach(ctx,
		[]string{"create", "namespace", portalNamespace},
		[]string{"create", "rolebinding", "shop-publishes", "-n", portalNamespace, "--clusterrole", "outhook-publisher", "--serviceaccount", namespace + ":shop"},
		[]string{"apply", "-n", portalNamespace, "-f", filepath.Join(localcluster.Root(), "config", "samples", "portal.yaml")},
		// The tenant's endpoints are on loopback.
		[]string{"patch", "whp/default", "-n", portalNamespace, "--type", "merge", "-p", `{"spec":{"allowPrivateAddresses":true}}`},
	)
	if err != nil {
		return err
	}
	if err := s.operator.StartPortal(ctx, portalNamespace); err != nil {
		return err
	}
	if err := s.await(ctx, "whp/default", "jsonpath={.status.url}", "-n", portalNamespace); err != nil {
		return err
	}
	if err := s.show(ctx, "get", "whp", "-n", portalNamespace); err != nil {
		return err
	}
	s.tenantToken, err = s.issue(ctx, "-o", "jsonpath={.token}")
	return err
}

func addEndpoints(ctx context.Context, s *stack) error {
	step("Adding two endpoints as the customer " + demoTenant + ", with a tenant token")
	s.customer = startCustomer()
	const endpoint = `{"url":"%s","description":"%s","events":%s}`
	for _, body := range []string{
		fmt.Sprintf(endpoint, s.customer.server.URL+warehousePath, "Warehouse", `["order.*","stock.low"]`),
		fmt.Sprintf(endpoint, s.customer.server.URL+accountingPath, "Accounting", `["order.paid","order.refunded"]`),
	} {
		fmt.Println("    POST", s.tenantURL("webhooks"), body)
		if _, err := call(ctx, http.MethodPost, s.tenantURL("webhooks"), s.tenantToken, body, http.StatusCreated); err != nil {
			return err
		}
	}
	return nil
}

func publishOrders(ctx context.Context, s *stack) error {
	step("Publishing its orders, while the second endpoint breaks down")
	if _, err := s.post(ctx, portalNamespace, orders(1042, 3)); err != nil {
		return err
	}
	// Of an order's three events the warehouse gets all, and the accounting one.
	if err := s.awaitList(ctx, "deliveries?phase=Succeeded", 3*4); err != nil {
		return err
	}

	s.customer.broken.Store(true)
	for _, events := range []string{
		orders(1045, 2),
		tenantEventOf("order.refunded", 1043, `{"order":"ord_1043","refund":"ref_204","amount":1450,"currency":"EUR","reason":"damaged"}`),
	} {
		if _, err := s.post(ctx, portalNamespace, events); err != nil {
			return err
		}
	}
	for _, want := range []struct {
		route  string
		count  int
		states []string
	}{
		{"deliveries?phase=Succeeded", 3*4 + 2*3 + 1, nil},
		{"deliveries?phase=Retrying", 2, nil},
		{"deliveries?phase=Failed", 1, nil},
		{"webhooks", 2, []string{"Active", "Failing"}},
	} {
		if err := s.awaitList(ctx, want.route, want.count, want.states...); err != nil {
			return err
		}
	}
	step("Served: the customer has a healthy and a failing endpoint, and sees what each was sent")
	return nil
}

// orders returns an array with the events of n orders.
func orders(first, n int) string {
	var events []string
	for order := first; order < first+n; order++ {
		total := 2900 + order%7*450
		events = append(events,
			tenantEventOf("order.created", order, fmt.Sprintf(`{"order":"ord_%d","customer":"cus_%d","total":%d,"currency":"EUR"}`, order, order-724, total)),
			tenantEventOf("order.paid", order, fmt.Sprintf(`{"order":"ord_%d","payment":"pay_7%[1]d","method":"card","total":%d,"currency":"EUR"}`, order, total)),
			tenantEventOf("order.shipped", order, fmt.Sprintf(`{"order":"ord_%d","parcel":"par_5%[1]d","weightGrams":920}`, order)),
		)
	}
	return "[" + strings.Join(events, ",") + "]"
}

func tenantEventOf(eventType string, order int, data string) string {
	id := fmt.Sprintf("evt_%d_%s", order, strings.TrimPrefix(eventType, "order."))
	return fmt.Sprintf(`{"type":%q,"id":%q,"tenant":%q,"data":%s}`, eventType, id, demoTenant, data)
}

// awaitList waits until a list of the tenant API has so many items, which are in these states if any are given.
func (s *stack) awaitList(ctx context.Context, route string, count int, states ...string) error {
	var answer []byte
	// Four times a second stays below the tenant's rate.
	err := wait.PollUntilContextTimeout(ctx, 250*time.Millisecond, patience, true, func(ctx context.Context) (_ bool, err error) {
		if answer, err = call(ctx, http.MethodGet, s.tenantURL(route), s.tenantToken, "", http.StatusOK); err != nil {
			return false, err
		}
		type item struct{ State string }
		var list struct{ Items []item }
		err = json.Unmarshal(answer, &list)
		return len(list.Items) == count && (states == nil ||
			slices.EqualFunc(list.Items, states, func(i item, state string) bool { return i.State == state })), err
	})
	if err != nil {
		return fmt.Errorf("waiting for %s to have %d items: %w\n%s", route, count, err, answer)
	}
	return nil
}

func (s *stack) tenantURL(route string) string {
	return s.operator.PortalURL + "/v1/namespaces/" + portalNamespace + "/tenants/" + demoTenant + "/" + route
}

// issue returns what "kubectl outhook portal" prints for the tenant.
func (s *stack) issue(ctx context.Context, flags ...string) (string, error) {
	cmd := s.pluginCommand(ctx, append([]string{"portal", demoTenant, "-n", portalNamespace}, flags...)...)
	cmd.Stderr = os.Stderr
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("kubectl outhook portal: %w", err)
	}
	return strings.TrimSpace(string(out)), nil
}

// showLink comes last, as the link's five minutes begin with it.
func showLink(ctx context.Context, s *stack, once bool) error {
	link, err := s.issue(ctx, "--ttl", "24h")
	if err != nil {
		return err
	}
	step("The portal, as the customer " + demoTenant + " sees it:")
	fmt.Printf("\n    %s\n", link)
	if once {
		fmt.Println("\n    # It stops with the demo. To open it, run this without --once.")
		return nil
	}
	fmt.Printf("\n    # That link works once, within five minutes. For another:\n    %q portal %s -n %s --kubeconfig %q\n",
		s.operator.Binary, demoTenant, portalNamespace, s.cluster.Kubeconfig)
	fmt.Printf("\n    # To mend the failing endpoint there, change its URL to %s/mended\n", s.customer.server.URL)
	return nil
}
