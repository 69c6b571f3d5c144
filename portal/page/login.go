package page

import (
	"net/http"
	"time"

	"outhook.dev/outhook/portal/service"
)

// CodeField is the field in which the script posts the fragment of a login link.
const CodeField = "code"

func showLogin(v *visit) error {
	if !v.open {
		return errNoPage
	}
	return v.show(http.StatusOK, screen{title: "Sign in"}, loginScreen(v))
}

// logIn trades a link's code for a cookie, and answers 204.
func logIn(v *visit) error {
	cookie, expires, err := v.service.Login(v.ctx(), v.namespace, v.handle, v.r.PostForm.Get(CodeField))
	switch {
	case err == nil:
		http.SetCookie(v.w, v.sessionCookie(cookie, time.Until(expires)))
	case service.AsError(err).Status == http.StatusUnauthorized:
		// A reloaded iframe comes back with its used link. The session that the link began goes on.
		if err := v.resumeSession(); err != nil {
			return err
		}
	default:
		return err
	}
	v.w.WriteHeader(http.StatusNoContent)
	return nil
}

// sessionCookie is Partitioned, which browsers keep in another site's iframe even when they block
// third-party cookies. Its path lets one browser be signed in as several tenants.
func (v *visit) sessionCookie(value string, lifetime time.Duration) *http.Cookie {
	cookie := &http.Cookie{
		Name: CookieName, Value: value, Path: v.link(), MaxAge: int(lifetime.Seconds()) + 1,
		HttpOnly: true, Secure: true, SameSite: http.SameSiteNoneMode, Partitioned: true,
	}
	// Some browsers refuse a Secure cookie from http even on loopback. The script finds that out.
	if v.plainHTTP && v.r.PostForm.Has("insecure") {
		cookie.Secure, cookie.SameSite, cookie.Partitioned = false, http.SameSiteLaxMode, false
	}
	return cookie
}
