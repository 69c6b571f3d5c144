package page

import (
	"cmp"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/portal/service"
)

const deliveriesPerPage = 25

var phases = []v1alpha1.Phase{v1alpha1.PhaseSucceeded, v1alpha1.PhaseFailed, v1alpha1.PhaseRetrying, v1alpha1.PhasePending, v1alpha1.PhaseIgnored}

type deliveriesView struct {
	*service.DeliveryPage
	// filters holds those that are set, under the API's names.
	filters url.Values
	cursor  string
	// endpoints are the first hundred, and any other that the page mentions.
	endpoints []service.Webhook
	problem   *service.Error
}

func listDeliveries(v *visit) error {
	query := v.r.URL.Query()
	d := deliveriesView{filters: url.Values{}, cursor: query.Get("cursor")}
	for _, name := range []string{"phase", "eventId", "webhook", "type", "since", "until"} {
		if value := strings.TrimSpace(query.Get(name)); value != "" {
			d.filters.Set(name, value)
		}
	}
	filter, err := d.filter()
	if err == nil {
		d.DeliveryPage, err = v.session.Deliveries(v.ctx(), filter)
	}
	status := http.StatusOK
	if err != nil {
		// The filters stay on the screen, so that one at fault can be corrected.
		d.DeliveryPage, d.problem = &service.DeliveryPage{}, v.refusal(err)
		status = d.problem.Status
	}
	if d.endpoints, err = v.endpointsOf(d); err != nil {
		return err
	}
	s := screen{title: "Deliveries", tab: tabDeliveries, address: v.deliveriesLink(d.filters, "cursor", d.cursor), live: d.problem == nil}
	return v.show(status, s, deliveriesScreen(v, d))
}

func (d deliveriesView) filter() (service.DeliveryFilter, error) {
	since, sinceErr := parseInstant("since", d.filters.Get("since"))
	until, untilErr := parseInstant("until", d.filters.Get("until"))
	return service.DeliveryFilter{
		Webhook: d.filters.Get("webhook"), Phases: d.filters["phase"], Type: d.filters.Get("type"), EventID: d.filters.Get("eventId"),
		Period: service.Period{Since: since, Until: until}, Cursor: d.cursor, Limit: deliveriesPerPage,
	}, cmp.Or(sinceErr, untilErr)
}

func (v *visit) endpointsOf(d deliveriesView) ([]service.Webhook, error) {
	page, err := v.session.Webhooks(v.ctx(), service.WebhookFilter{Limit: service.MaxPageSize})
	if err != nil {
		return nil, err
	}
	endpoints, mentioned := page.Items, slices.Clone(d.filters["webhook"])
	for _, delivery := range d.Items {
		mentioned = append(mentioned, delivery.Webhook)
	}
	for _, id := range mentioned {
		if page.NextCursor == "" || urlOf(endpoints, id) != "" {
			continue
		}
		if w, err := v.session.Webhook(v.ctx(), id); err == nil { // Otherwise its row shows its id.
			endpoints = append(endpoints, *w)
		}
	}
	return endpoints, nil
}

// urlOf returns "" for an id that is not among the endpoints.
func urlOf(endpoints []service.Webhook, id string) string {
	if i := slices.IndexFunc(endpoints, func(w service.Webhook) bool { return w.ID == id }); i >= 0 {
		return endpoints[i].URL
	}
	return ""
}

// deliveriesLink leads to the list with these filters, and one parameter set or, if it is empty, removed.
func (v *visit) deliveriesLink(filters url.Values, name, value string) string {
	query := url.Values{}
	maps.Copy(query, filters)
	if query.Del(name); value != "" {
		query.Set(name, value)
	}
	return strings.TrimSuffix(v.link("deliveries")+"?"+query.Encode(), "?")
}

// typeChoices returns the catalogue's names, and the one that is filtered by if it is another.
func (d deliveriesView) typeChoices(catalogue []v1alpha1.EventType) []string {
	var names []string
	for _, t := range catalogue {
		names = append(names, t.Name)
	}
	if chosen := d.filters.Get("type"); chosen != "" && !slices.Contains(names, chosen) {
		names = append(names, chosen)
	}
	return names
}
