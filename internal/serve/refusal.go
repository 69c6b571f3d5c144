package serve

import (
	"net/http"
	"strconv"
	"time"
)

// SetRefusalHeaders sets what an API's refusal of that status must carry: when to try again, or how to log in.
func SetRefusalHeaders(h http.Header, status int, retryAfter time.Duration) {
	switch status {
	case http.StatusTooManyRequests, http.StatusServiceUnavailable:
		SetRetryAfter(h, retryAfter)
	case http.StatusUnauthorized:
		h.Set("WWW-Authenticate", "Bearer")
	}
}

// SetRetryAfter rounds a wait up to whole seconds, and to at least one.
func SetRetryAfter(h http.Header, wait time.Duration) {
	h.Set("Retry-After", strconv.Itoa(int(max(wait+time.Second-1, time.Second)/time.Second)))
}
