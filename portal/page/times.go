package page

import (
	"net/http"
	"time"

	"outhook.dev/outhook/portal/service"
)

// The server knows no customer's time zone. It writes times in UTC, and the script rewrites them.

// inputLayout is that of a datetime-local input.
const inputLayout = "2006-01-02T15:04"

func instant(t time.Time) string { return t.UTC().Format(time.RFC3339) }

// parseInstant reads a time field: RFC 3339 as the script sends it, or the input's own value as UTC.
// An empty field is the zero time.
func parseInstant(field, text string) (time.Time, error) {
	if text == "" {
		return time.Time{}, nil
	}
	for _, layout := range []string{time.RFC3339, inputLayout} {
		if t, err := time.Parse(layout, text); err == nil {
			return t, nil
		}
	}
	return time.Time{}, fieldError(field, "Enter a date and a time.")
}

// inputValue is what a datetime-local input starts with, for a field that parseInstant reads.
func inputValue(text string) string {
	if t, _ := parseInstant("", text); !t.IsZero() {
		return t.UTC().Format(inputLayout)
	}
	return ""
}

func fieldError(field, message string) *service.Error {
	return &service.Error{Status: http.StatusUnprocessableEntity, Code: service.CodeInvalidField, Message: message, Details: service.Details{Field: field}}
}
