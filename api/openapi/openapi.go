// Package openapi holds the descriptions of Outhook's HTTP APIs, which "make generate" writes from
// the handlers' types, and serves them.
package openapi

import (
	_ "embed" // for the descriptions
	"net/http"
	"sync"

	"k8s.io/apimachinery/pkg/util/yaml"
)

// Description is an OpenAPI 3.1 document in YAML.
type Description []byte

var (
	// Portal describes the tenant API.
	//
	//go:embed portal.yaml
	Portal Description

	// Ingest describes the dispatcher's API.
	//
	//go:embed ingest.yaml
	Ingest Description
)

// JSON returns the same document in JSON.
func (d Description) JSON() ([]byte, error) { return yaml.ToJSON(d) }

// Serve adds /openapi.yaml and /openapi.json to a mux. They need no token: they are the same in every install.
func (d Description) Serve(mux *http.ServeMux) {
	mux.HandleFunc("GET /openapi.yaml", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/yaml")
		_, _ = w.Write(d)
	})
	asJSON := sync.OnceValues(d.JSON)
	mux.HandleFunc("GET /openapi.json", func(w http.ResponseWriter, _ *http.Request) {
		converted, _ := asJSON() // the YAML was itself made from JSON
		w.Header().Set("Content-Type", "application/json")
		_, _ = w.Write(converted)
	})
}
