package database

import (
	"reflect"
	"testing"

	"k8s.io/apimachinery/pkg/runtime"

	"outhook.dev/outhook/api/v1alpha1"
)

func TestAnEventComesBackAsItWasStored(t *testing.T) {
	for name, e := range map[string]v1alpha1.Event{
		"no payload":  {Type: "a", ID: "nul\x00", Attributes: &runtime.RawExtension{Raw: []byte(`{"a":1}`)}},
		"empty text":  {Type: "a", RawData: new("")},
		"text":        {Type: "a", RawData: new("\x00é")},
		"bytes":       {Type: "a", RawDataBase64: new("/wD/")},
		"empty bytes": {Type: "a", RawDataBase64: new("")},
		"JSON":        {Type: "a", Data: &runtime.RawExtension{Raw: []byte(`{ "a": 1.0 }`)}},
	} {
		header, payload, err := storedEvent{Event: &e}.encode()
		if got := decodeEvent(header, payload).Event; err != nil || !reflect.DeepEqual(*got, e) {
			t.Errorf("%s: got %+v (%v), want %+v", name, got, err, e)
		}
	}
}

func FuzzAnyHeaderGivesAnEventOrAnObject(f *testing.F) {
	for _, header := range []string{``, `{}`, `null`, `{"event":3}`, `{"event":{"type":"a"},"payload":"json"}`, `{"object":{},"payload":"text"}`} {
		f.Add([]byte(header), []byte("\xff"))
	}
	f.Fuzz(func(t *testing.T, header, payload []byte) {
		if e := decodeEvent(header, payload); e.Event == nil && e.Object == nil {
			t.Errorf("%q gives neither", header)
		}
	})
}

func TestKeysNeverChange(t *testing.T) {
	if got := key("shop", "order.paid"); got != 395990734086522519 {
		t.Errorf("the key is %d", got)
	}
	if idKey("shop", "a.b") != key("shop", "msg_2e7336dc8eba87ef472df568c35482ab") {
		t.Error("an id and its webhook-id header have different keys")
	}
}
