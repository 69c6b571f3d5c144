package page

import (
	"net/http"
	"net/url"
	"testing"
	"time"
)

func TestOnlyAPortalOnPlainHTTPGivesAnInsecureCookieAndOnlyWhenAsked(t *testing.T) {
	const secure = "outhook_session=x; Path=/hooks/ui/shop/abc; Max-Age=61; HttpOnly; Secure; SameSite=None; Partitioned"
	asked := url.Values{"insecure": {"true"}}
	for _, c := range []struct {
		plainHTTP bool
		form      url.Values
		want      string
	}{
		{false, nil, secure},
		{false, asked, secure},
		{true, nil, secure},
		{true, asked, "outhook_session=x; Path=/hooks/ui/shop/abc; Max-Age=61; HttpOnly; SameSite=Lax"},
	} {
		v := &visit{site: &site{prefix: "/hooks", plainHTTP: c.plainHTTP}, r: &http.Request{PostForm: c.form}, namespace: "shop", handle: "abc"}
		if got := v.sessionCookie("x", time.Minute).String(); got != c.want {
			t.Errorf("plain HTTP %t, form %v: got %s, want %s", c.plainHTTP, c.form, got, c.want)
		}
	}
}
