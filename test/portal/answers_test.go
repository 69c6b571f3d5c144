package portal

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"outhook.dev/outhook/portal/service"
	"outhook.dev/outhook/test/harness"
)

func TestATenantSeesSuccessAsTheTemplateDefinesIt(t *testing.T) {
	s := newSite(t, `template: {method: PUT, successWhen: "response.status == 409 || response.json.ok", retry: {schedule: [100ms]}}`)
	refusal, repeat := harness.Body(200, `{"ok":false}`), harness.Status(http.StatusConflict)
	acme, rcv := s.customer("acme", ""), s.Receiver(refusal, repeat, refusal, repeat)
	id := acme.add(rcv.URL).ID

	failed := acme.test(id, "")
	harness.Equal(t, "a 200 that says no", fmt.Sprint(failed.Succeeded, failed.StatusCode), "false 200")
	harness.Contains(t, "its error", failed.Error, "does not count as a success")
	harness.Equal(t, "a 409 succeeded", acme.test(id, "").Succeeded, true)

	s.publish("acme", "order.paid", "evt-1")
	detail := acme.delivery(acme.waitDeliveries("phase=Succeeded", "evt-1")[0].ID)
	harness.Equal(t, "the message", detail.Message, "The endpoint answered 409 Conflict.")
	harness.Equal(t, "the attempts", fmt.Sprint(detail.Attempts[0].Succeeded, detail.Attempts[1].Succeeded), "false true")
	harness.Equal(t, "the methods", detail.Request.Method+" "+rcv.Requests()[0].Method, "PUT PUT")
}

func TestAKeyThatATenantBroughtSignsOnAfterARotationWhereThereIsRoom(t *testing.T) {
	s := newSite(t, `template: {signing: {scheme: HMAC, hmac: {rotationSeparator: ","}}, body: {format: Raw}}`)
	acme, rcv := s.customer("acme", ""), s.Receiver()
	id := acme.add(rcv.URL, `"secret": "any text"`).ID
	acme.test(id, "")
	before := rcv.Last().Header.Get("X-Signature")

	rotated := decode[service.Secret](acme, http.StatusOK, "POST webhooks/"+id+"/rotate-secret", "")
	harness.Equal(t, "previousExpiresAt is set", rotated.PreviousExpiresAt != nil, true)
	acme.test(id, "")
	_, previous, _ := strings.Cut(rcv.Last().Header.Get("X-Signature"), ",")
	harness.Equal(t, "the second signature", previous, before)
}
