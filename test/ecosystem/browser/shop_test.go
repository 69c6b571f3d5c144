package browser_test

import (
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/util/intstr"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/test/harness"
)

const shopLogo = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 28 28"><rect width="28" height="28" rx="8" fill="#5b5bf0"/>` +
	`<path d="M8 20l6-13 6 13-6-3.5z" fill="#fff"/></svg>`

func orderData(n int) string {
	return fmt.Sprintf(`{"order":"ord_%d","status":"paid","total":%d,"currency":"EUR","gift":false,`+
		`"items":[{"sku":"LAMP-OAK-01","quantity":2}],"customer":"cus_8d41f0"}`, 48200+n, 4900+n*350)
}

// shopPortal is a portal as a provider would set it up.
func shopPortal(spec *v1alpha1.WebhookPortalSpec) {
	spec.Title, spec.AccentColor, spec.BackURL = "Acme Webhooks", "#5b5bf0", "https://app.acme.example/settings"
	spec.Logo = "data:image/svg+xml;base64," + base64.StdEncoding.EncodeToString([]byte(shopLogo))
	spec.Template.Retry = v1alpha1.Retry{MaxAttempts: 5, Schedule: []v1alpha1.Duration{"100ms", "30m"}, GiveUpOn: []intstr.IntOrString{intstr.FromInt32(422)}}
	spec.EventTypes = []v1alpha1.EventType{
		{Name: "order.paid", Description: "An order was paid in full.", Example: example(orderData(0))},
		{Name: "order.shipped", Description: "An order left the warehouse.", Example: example(`{"order":"ord_48200","parcels":1}`)},
		{Name: "order.refunded", Description: "All or part of an order was refunded.", Example: example(`{"order":"ord_48200","amount":1200}`)},
		{Name: "invoice.created", Description: "An invoice is ready to be sent.", Example: example(`{"invoice":"inv_7731"}`)},
		{Name: "invoice.overdue", Description: "An invoice has passed its due date.", Example: example(`{"invoice":"inv_7731","days":3}`)},
		{Name: "customer.created", Description: "A customer signed up.", Example: example(`{"customer":"cus_8d41f0"}`)},
		{Name: "customer.updated", Description: "A customer changed their details.", Example: example(`{"customer":"cus_8d41f0"}`)},
		{Name: "customer.deleted", Description: "A customer closed their account."},
		{Name: "payout.sent", Description: "A payout is on its way to your bank.", Example: example(`{"payout":"po_1190","amount":182400}`)},
		{Name: "payout.failed", Description: "Your bank returned a payout.", Example: example(`{"payout":"po_1190"}`)},
	}
}

// shop is a customer with an endpoint in each common state.
type shop struct {
	healthy, failing, disabled string
	// hosts holds what each receiver's address stands for.
	hosts map[string]string
}

func stockShop(s *site) shop {
	s.t.Helper()
	shop := shop{hosts: map[string]string{}}
	add := func(host, path, description string, events []string, replies ...http.HandlerFunc) (string, *harness.Receiver) {
		receiver := s.Receiver(replies...)
		shop.hosts[receiver.URL] = host
		return s.add(endpoint{
			URL: receiver.URL + path, Description: description, Events: events, Headers: map[string]string{"X-Api-Key": "k-2041"},
		}), receiver
	}
	ok, refused := harness.Body(http.StatusOK, `{"received":true}`), harness.Body(http.StatusUnprocessableEntity, `{"error":"unknown SKU"}`)
	var warehouse *harness.Receiver
	shop.healthy, _ = add("api.shop.example", "/webhooks/acme", "Production", nil, ok)
	shop.failing, warehouse = add("warehouse.shop.example", "/hooks/orders", "Fulfilment", []string{"order.paid", "order.shipped", "order.refunded"},
		ok, ok, ok, ok, ok, refused, ok, ok, ok, ok, ok, ok, refused, refused, ok)
	shop.disabled, _ = add("books.shop.example", "/v1/events", "Accounting", []string{"invoice.created"}, ok, ok, ok, ok, harness.Status(http.StatusGone))
	paused, _ := add("staging.shop.example", "/webhooks/acme", "Staging", []string{"customer.created", "customer.deleted"}, ok)

	types := strings.Fields("order.paid order.shipped customer.created order.paid invoice.created order.refunded")
	publish := func(from, to int) {
		for n := from; n < to; n++ {
			s.publish(types[n%len(types)], fmt.Sprintf("evt_%.10x", sha256.Sum256([]byte{byte(n)})), orderData(n))
		}
	}
	publish(0, 30)
	s.waitDeliveries("phase=Succeeded", 30+17+4+5)
	warehouse.Script(harness.Body(http.StatusServiceUnavailable, `{"error":"upstream_unavailable","message":"The inventory service did not answer."}`))
	publish(30, 34)
	warehouse.Wait(20 + 3*2)
	s.waitDeliveries("phase=Retrying&webhook="+shop.failing, 3)
	s.backend(http.MethodPatch, "/webhooks/"+paused, map[string]bool{"enabled": false}, nil)
	s.Eventually(func() error {
		e := s.endpoints()
		counted := 0
		for _, w := range e {
			counted += w.Stats.Succeeded
		}
		failing := slices.ContainsFunc(e, func(w endpoint) bool { return w.State == "Failing" })
		disabled := slices.ContainsFunc(e, func(w endpoint) bool { return w.State == "Disabled" })
		return harness.Expect(counted == 34+17+4+6 && failing && disabled, "the endpoints are %+v", e)
	})
	return shop
}
