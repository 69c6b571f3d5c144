package main

import (
	"testing"

	"outhook.dev/outhook/portal/rest"
)

func TestAnswersMayGainFieldsAndRequestsMayNot(t *testing.T) {
	description := rest.Describe()
	adjustSchemas(description)
	schemas := description.Components.Schemas.Map()
	for name, closed := range map[string]bool{
		"WebhookPage": false, "Webhook": false, "Stats": false, "Attempt": false, "Failure": false, "Details": false,
		"NewWebhook": true, "WebhookChange": true, "TokenRequest": true, "Period": true,
	} {
		if got := schemas[name].AdditionalProperties == false; got != closed {
			t.Errorf("%s refuses other fields: %t, want %t", name, got, closed)
		}
	}
	if schemas["NewWebhook"].Properties["events"].Nullable {
		t.Error("a list may be null, which the API refuses")
	}
}
