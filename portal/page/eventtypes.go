package page

import "net/http"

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
