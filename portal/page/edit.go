package page

import (
	"cmp"
	"net/http"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/tenant"
	"outhook.dev/outhook/portal/service"
)

var errReadOnly = &service.Error{Status: http.StatusConflict, Code: service.CodeReadOnly, Message: "This endpoint is managed for you, so it cannot be edited here."}

func showAddForm(v *visit) error {
	return v.showForm(endpointForm{description: v.portal.Template.Description}, nil)
}

func addEndpoint(v *visit) error {
	f := readForm(v.r.PostForm, nil)
	if err := f.check(); err != nil {
		return v.showForm(f, err)
	}
	created, err := v.session.CreateWebhook(v.ctx(), f.newWebhook())
	switch {
	case err != nil:
		return v.showForm(f, err)
	case created.Signed && v.can(tenant.ScopeSecrets):
		return v.done(noticeAdded, "endpoints", created.ID, "secret")
	}
	return v.done(noticeAdded, "endpoints", created.ID)
}

func showEditForm(v *visit) error {
	w, err := v.session.Webhook(v.ctx(), v.id())
	if err != nil {
		return err
	}
	if w.ReadOnly {
		return errReadOnly
	}
	return v.showForm(formOf(w), nil)
}

func editEndpoint(v *visit) error {
	w, err := v.session.Webhook(v.ctx(), v.id())
	if err != nil {
		return err
	}
	f := readForm(v.r.PostForm, w)
	if err = f.check(); err == nil {
		_, err = v.session.UpdateWebhook(v.ctx(), w.ID, f.change())
	}
	if err != nil {
		return v.showForm(f, err)
	}
	return v.done(noticeSaved, "endpoints", w.ID)
}

// showForm answers with a form, and with why it was refused if it was.
func (v *visit) showForm(f endpointForm, refused error) error {
	status, s := http.StatusOK, screen{title: "Add endpoint", tab: tabEndpoints, address: v.link("endpoints", "new")}
	if f.editing != nil {
		s.title, s.address = "Edit endpoint", v.link("endpoints", f.editing.ID, "edit")
	}
	if refused != nil {
		f.problem = v.refusal(refused)
		status = f.problem.Status
	}
	return v.show(status, s, formScreen(v, s, f))
}

// method is the HTTP method that a new endpoint is sent to with.
func (v *visit) method() string {
	return string(cmp.Or(v.portal.Template.Method, v1alpha1.DefaultMethod))
}

// goodAnswer says how a new endpoint must answer.
func (v *visit) goodAnswer() string {
	if v.portal.Template.SuccessWhen != "" {
		return "as the provider’s documentation asks"
	}
	return "with a 2xx status"
}
