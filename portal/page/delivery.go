package page

import (
	"net/http"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/portal/service"
)

type deliveryView struct {
	*service.DeliveryDetail
	endpoint *service.Webhook
	problem  *service.Error
}

func showDelivery(v *visit) error { return v.showDelivery(nil) }

func (v *visit) showDelivery(refused error) (err error) {
	var d deliveryView
	if d.DeliveryDetail, err = v.session.Delivery(v.ctx(), v.id()); err != nil {
		return err
	}
	if d.endpoint, err = v.session.Webhook(v.ctx(), d.Webhook); err != nil {
		return err
	}
	status := http.StatusOK
	if refused != nil {
		d.problem = v.refusal(refused)
		status = d.problem.Status
	}
	s := screen{title: "Delivery of " + d.Type, tab: tabDeliveries, address: v.link("deliveries", v.id()), live: true}
	return v.show(status, s, deliveryScreen(v, d))
}

func replayDelivery(v *visit) error {
	if err := v.session.ReplayDelivery(v.ctx(), v.id()); err != nil {
		return v.showDelivery(err)
	}
	return v.done(noticeResent, "deliveries", v.id())
}

func (d deliveryView) in(phase v1alpha1.Phase) bool { return v1alpha1.Phase(d.Phase) == phase }
