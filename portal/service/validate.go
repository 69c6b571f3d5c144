package service

import (
	"net/url"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/egress"
	"outhook.dev/outhook/internal/endpoint"
	"outhook.dev/outhook/internal/event"
	"outhook.dev/outhook/internal/match"
	"outhook.dev/outhook/internal/signing"
)

// The bounds of what a tenant sends. They are a Webhook's, or tighter where many tenants share etcd.
const (
	maxURLLength, maxDescriptionLength = 2048, 1024
	maxEvents, maxEventLength          = 256, 253
	maxSubjects, maxSubjectLength      = 1000, 256
	maxHeaders, maxValueLength         = 16, 4096
	// maxAllHeaders includes the operator's, of which a template has at most 16.
	maxAllHeaders = 32
	// These count a list as etcd stores it, where a character such as < takes six bytes. Each write
	// stores the whole Webhook again, so one with lists over largeListBytes is edited at a lower rate.
	maxEventBytes, maxSubjectBytes, largeListBytes = 16 << 10, 64 << 10, 8 << 10
)

const urlAdvice = "Use a public address that begins with https://."

var (
	headerName = regexp.MustCompile(`^[-!#$%&*+.^_|~0-9A-Za-z]{1,64}$`)
	// connectionHeader matches what a Webhook's schema refuses, and what is meant for a proxy.
	connectionHeader = regexp.MustCompile(`^(?i:host|content-length|transfer-encoding|connection|proxy-.*|keep-alive|upgrade|te|trailer|expect)$`)
)

// isLine reports whether text is from 1 to most characters, none of them a control character.
func isLine(text string, most int) bool {
	return text != "" && utf8.ValidString(text) && utf8.RuneCountInString(text) <= most && !strings.ContainsFunc(text, unicode.IsControl)
}

// checkURL checks a URL's form. Whether it may be reached is the dispatcher's to say.
func checkURL(text string) (*url.URL, error) {
	parsed, err := egress.ParseURL(text)
	switch {
	case err != nil:
		return nil, invalid(CodeInvalidURL, "url", "The %v.", err)
	case !isLine(text, maxURLLength):
		return nil, invalid(CodeInvalidURL, "url", "The URL must be valid text of at most %d characters.", maxURLLength)
	}
	return parsed, nil
}

func checkDescription(text string) error {
	switch {
	case !utf8.ValidString(text) || strings.ContainsRune(text, 0):
		return invalid(CodeInvalidField, "description", "The description must be UTF-8 without NUL characters.")
	case utf8.RuneCountInString(text) > maxDescriptionLength:
		return invalid(CodeInvalidField, "description", "The description may have at most %d characters.", maxDescriptionLength)
	}
	return nil
}

// checkList returns a list of events or subjects without repeats.
func checkList(field, noun string, items []string, most, mostLength, mostBytes int) ([]string, error) {
	if len(items) > most {
		return nil, invalid(CodeInvalidField, field, "Give at most %d %ss.", most, noun)
	}
	var distinct []string
	for _, item := range items {
		if !isLine(item, mostLength) {
			return nil, invalid(CodeInvalidField, field, "Each %s must be one line of 1 to %d characters.", noun, mostLength)
		}
		if !slices.Contains(distinct, item) {
			distinct = append(distinct, item)
		}
	}
	if storedBytes(distinct) > mostBytes {
		return nil, invalid(CodeInvalidField, field, "The %ss take more than %d KiB in all. Give fewer or shorter ones.", noun, mostBytes>>10)
	}
	return distinct, nil
}

func storedBytes(items []string) (size int) {
	for _, item := range items {
		size += event.StoredSize(item)
	}
	return size
}

// checkEvents refuses what is not on offer. What the Webhook had may stay, though the catalogue has dropped it.
func checkEvents(asked, had []string, portal *v1alpha1.WebhookPortal) ([]string, error) {
	asked, err := checkList("events", "event type", asked, maxEvents, maxEventLength, maxEventBytes)
	unknown := slices.DeleteFunc(slices.Clone(asked), func(pattern string) bool { return slices.Contains(had, pattern) || onOffer(pattern, portal) })
	if len(unknown) > 0 {
		return nil, unknownEventTypes("events", unknown...)
	}
	return asked, err
}

func onOffer(pattern string, portal *v1alpha1.WebhookPortal) bool {
	if len(portal.Spec.EventTypes) == 0 {
		return !strings.HasPrefix(pattern, v1alpha1.ReservedTypePrefix)
	}
	return slices.ContainsFunc(portal.Spec.EventTypes, func(t v1alpha1.EventType) bool { return match.Type([]string{pattern}, t.Name) })
}

func unknownEventTypes(field string, types ...string) *Error {
	e := invalid(CodeUnknownEventType, field, "There is no event type %.253q. Choose from those on offer.", types[0])
	e.Details.EventTypes = types
	return e
}

func checkHeader(name, value string) error {
	switch {
	case !headerName.MatchString(name):
		return invalid(CodeInvalidField, "headers", "%.64q is not a header name. Write up to 64 characters without spaces or colons, such as X-Api-Key.", name)
	case connectionHeader.MatchString(name):
		return invalid(CodeInvalidField, "headers", "The header %s belongs to the connection, and cannot be set.", name)
	// A byte-order mark would be dropped when the value is read from its Secret.
	case !isLine(value, maxValueLength) || strings.HasPrefix(value, "\ufeff"):
		return invalid(CodeInvalidField, "headers", "The value of header %s must be one line of 1 to %d characters.", name, maxValueLength)
	}
	return nil
}

// checkKey says why a Webhook cannot sign with a key that its tenant brings.
func checkKey(w *v1alpha1.Webhook, key string) error {
	problem := func(message string) error { return invalid(CodeInvalidField, "secret", "%s", message) }
	_, err := signing.ParseKey(key)
	switch signs := w.Spec.Signing; {
	case !endpoint.GeneratesKey(w):
		return problem("Requests to this endpoint are not signed, so it takes no secret.")
	case !isLine(key, maxValueLength) || strings.HasPrefix(key, "\ufeff"):
		return problem("The secret must be one line of 1 to 4096 characters.")
	case signs.KeyType == v1alpha1.KeyEd25519 && (err != nil || endpoint.WrongKeyType(w, key)):
		return problem("The secret must be an Ed25519 private key: whsk_ and its base64.")
	case signs.Scheme != v1alpha1.SchemeHMAC && err != nil:
		return problem("The secret must be whsec_ and the base64 of 24 to 64 bytes.")
	case endpoint.WrongKeyType(w, key):
		return problem("The secret must be a shared one, not an Ed25519 key.")
	}
	return nil
}
