package page

import (
	"cmp"
	"embed"
	"net/http"
	"strings"
	"text/template"

	"outhook.dev/outhook/api/v1alpha1"
)

// The snippets are named <method>.<language>.tmpl, and are given a signingGuide.
//
//go:embed snippets
var snippetFiles embed.FS

var snippetTemplates = template.Must(template.ParseFS(snippetFiles, "snippets/*"))

// The ways in which a template can sign.
const methodStandard, methodEd25519, methodHMAC, methodNone = "standard", "ed25519", "hmac", "none"

// signingGuide says how to verify the requests of a portal's template.
type signingGuide struct {
	Method string
	// These describe methodHMAC. Hash and Encoding are in lower case, as most libraries name them.
	Header, Prefix, Hash, Encoding string

	snippets []snippet
}

type snippet struct{ language, code string }

func listEventTypes(v *visit) error {
	types, err := v.session.EventTypes()
	if err != nil {
		return err
	}
	guide, err := newSigningGuide(v.portal.Template.Signing)
	if err != nil {
		return err
	}
	return v.show(http.StatusOK, screen{title: "Event types", tab: tabEventTypes}, eventTypesScreen(v, types, guide))
}

func newSigningGuide(s v1alpha1.Signing) (signingGuide, error) {
	g := signingGuide{Method: methodStandard}
	switch {
	case s.Scheme == v1alpha1.SchemeNone:
		return signingGuide{Method: methodNone}, nil
	case s.Scheme == v1alpha1.SchemeHMAC:
		h := cmp.Or(s.HMAC, &v1alpha1.HMAC{})
		g = signingGuide{
			Method: methodHMAC, Header: string(cmp.Or(h.Header, v1alpha1.DefaultHMACHeader)), Prefix: h.Prefix,
			Hash:     strings.ToLower(string(cmp.Or(h.Algorithm, v1alpha1.SHA256))),
			Encoding: strings.ToLower(string(cmp.Or(h.Encoding, v1alpha1.EncodingHex))),
		}
	case s.KeyType == v1alpha1.KeyEd25519:
		g.Method = methodEd25519
	}
	for _, language := range []struct{ name, file string }{{"Node.js", "js"}, {"Python", "py"}, {"Go", "go"}} {
		var code strings.Builder
		if err := snippetTemplates.ExecuteTemplate(&code, g.Method+"."+language.file+".tmpl", g); err != nil {
			return g, err
		}
		g.snippets = append(g.snippets, snippet{language.name, strings.TrimSpace(code.String())})
	}
	return g, nil
}

// LowerHeader is Header as Node.js spells it.
func (g signingGuide) LowerHeader() string { return strings.ToLower(g.Header) }
