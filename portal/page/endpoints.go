package page

import (
	"cmp"
	"context"
	"net/http"
	"time"

	"outhook.dev/outhook/portal/service"
)

const (
	endpointsPerPage = 20
	// Each chart is a search of the log. The list is shown without those that take too long.
	chartsTimeout = 3 * time.Second
)

type endpointsView struct {
	*service.WebhookPage
	// charts has an entry for each item, which is nil if the log did not answer.
	charts []*chart
	// later is true past the first page.
	later bool
}

func listEndpoints(v *visit) error {
	cursor := v.r.URL.Query().Get("cursor")
	page, err := v.session.Webhooks(v.ctx(), service.WebhookFilter{Cursor: cursor, Limit: endpointsPerPage})
	if err != nil {
		return err
	}
	view := endpointsView{WebhookPage: page, charts: v.charts(page.Items), later: cursor != ""}
	return v.show(http.StatusOK, screen{title: "Endpoints", tab: tabEndpoints}, endpointsScreen(v, view))
}

func (e endpointsView) full() bool { return e.Quota.Used >= e.Quota.Limit }

func (v *visit) charts(webhooks []service.Webhook) []*chart {
	ctx, cancel := context.WithTimeout(v.ctx(), chartsTimeout)
	defer cancel()
	charts := make([]*chart, len(webhooks))
	var failed error
	for i, w := range webhooks {
		page, err := v.session.Deliveries(ctx, service.DeliveryFilter{Webhook: w.ID, Limit: chartSlots})
		if err == nil {
			charts[i] = newChart(page.Items)
		}
		failed = cmp.Or(failed, err)
	}
	if failed != nil {
		v.logCause(service.AsError(failed))
	}
	return charts
}
