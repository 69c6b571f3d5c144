package service

import (
	"encoding/json"
	"time"
)

// The types of this file are what a tenant sends and sees. Their tags are the API's schema, so a
// field must never be renamed or removed.

// WebhookState says whether an endpoint is sent to.
type WebhookState string

// The states of an endpoint.
const (
	// StateActive is sending, and its last attempt succeeded if there was one.
	StateActive WebhookState = "Active"
	// StateFailing is sending, and its last attempt failed.
	StateFailing WebhookState = "Failing"
	// StatePending is being set up or verified. Its events wait.
	StatePending WebhookState = "Pending"
	// StatePaused was switched off by the tenant.
	StatePaused WebhookState = "Paused"
	// StateDisabled was switched off by Outhook.
	StateDisabled WebhookState = "Disabled"
	// StateExpired has passed the time at which it was to stop.
	StateExpired WebhookState = "Expired"
	// StateStalled cannot be sent to as it is configured. Its events wait.
	StateStalled WebhookState = "Stalled"
)

// Remedy is what mends an endpoint that is not Active.
type Remedy string

// The remedies. RemedyNone is for what only time or the operator mends.
const (
	RemedyNone         Remedy = ""
	RemedyTest         Remedy = "Test"
	RemedyEnable       Remedy = "Enable"
	RemedyEditURL      Remedy = "EditURL"
	RemedyRotateSecret Remedy = "RotateSecret"
)

// Webhook is one of a tenant's endpoints.
type Webhook struct {
	ID             string       `json:"id"`
	URL            string       `json:"url" doc:"Where events are sent. A user name and password in it show as redacted@, and an edit that has that keeps them."`
	Description    string       `json:"description"`
	Events         []string     `json:"events" nullable:"false" doc:"The event types that it asked for. Empty is all."`
	Subjects       []string     `json:"subjects" nullable:"false" doc:"The subjects that it asked for."`
	HeaderNames    []string     `json:"headerNames" nullable:"false" doc:"The names of its own headers. Their values are never returned."`
	Enabled        bool         `json:"enabled" doc:"False while it is paused, disabled or expired."`
	State          WebhookState `json:"state" enum:"Active,Failing,Pending,Paused,Disabled,Expired,Stalled"`
	Message        string       `json:"message,omitempty" doc:"Why it is not Active, for people."`
	Remedy         Remedy       `json:"-"`
	DisabledReason string       `json:"disabledReason,omitempty" doc:"While it is not enabled: Suspended, Expired, Gone, ConsecutiveFailures or QuotaExceeded."`
	DisabledAt     *time.Time   `json:"disabledAt,omitempty"`
	ReadOnly       bool         `json:"readOnly" doc:"True if the provider manages it. It can be read and tested, and its deliveries sent again."`
	URLLocked      bool         `json:"urlLocked" doc:"True if its URL cannot change."`
	Signed         bool         `json:"signed" doc:"True if it has a signing secret of its own."`
	Stats          Stats        `json:"stats"`
	CreatedAt      time.Time    `json:"createdAt"`
	UpdatedAt      time.Time    `json:"updatedAt"`
}

// Stats sums up an endpoint's deliveries. It trails them by a few seconds.
type Stats struct {
	Pending             int64      `json:"pending" doc:"Deliveries that have yet to be sent, or wait for a retry."`
	Succeeded           int64      `json:"succeeded"`
	Failed              int64      `json:"failed" doc:"Includes those that were sent later."`
	Ignored             int64      `json:"ignored"`
	Dropped             int64      `json:"dropped" doc:"Events that were deleted unsent, for lack of room."`
	ConsecutiveFailures int64      `json:"consecutiveFailures" doc:"Deliveries that have run out of attempts since the last success."`
	LastSuccessAt       *time.Time `json:"lastSuccessAt,omitempty"`
	LastFailureAt       *time.Time `json:"lastFailureAt,omitempty"`
}

// CreatedWebhook is a new endpoint, with its secret.
type CreatedWebhook struct {
	Webhook
	Secret string `json:"secret,omitempty" doc:"What verifies its requests. Left out if they are not signed, or without the scope secrets."`
}

// NewWebhook is an endpoint to add.
type NewWebhook struct {
	URL         string            `json:"url" doc:"Where to send events. At most 2,048 characters."`
	Description *string           `json:"description,omitempty" doc:"At most 1,024 characters."`
	Events      []string          `json:"events,omitempty" doc:"Up to 256 event types, of 16 KiB in all, where * matches any run of characters. Empty is all."`
	Subjects    []string          `json:"subjects,omitempty" doc:"Up to 1,000 exact subjects to receive events about, of 64 KiB in all."`
	Headers     map[string]string `json:"headers,omitempty" doc:"Up to 16 headers to send. Their values are never returned."`
	Enabled     *bool             `json:"enabled,omitempty" doc:"False adds it paused."`
	Secret      *string           `json:"secret,omitempty" doc:"The signing secret, to keep one that you have. By default one is generated."`
}

// WebhookChange is an edit. A field that is left out stays as it is.
type WebhookChange struct {
	URL         *string            `json:"url,omitempty" doc:"A new URL also ends an automatic disable."`
	Description *string            `json:"description,omitempty"`
	Events      *[]string          `json:"events,omitempty"`
	Subjects    *[]string          `json:"subjects,omitempty"`
	Headers     *map[string]string `json:"headers,omitempty" doc:"Replaces all of its headers. An empty value keeps the one that is stored."`
	Enabled     *bool              `json:"enabled,omitempty" doc:"True also ends an automatic disable, and makes waiting retries due."`
	Secret      *string            `json:"secret,omitempty" doc:"Rotates the signing secret to this one."`
}

// WebhookFilter selects a page of endpoints.
type WebhookFilter struct {
	Enabled *bool
	Cursor  string
	// Limit is at most MaxPageSize. 0 is DefaultPageSize.
	Limit int
}

// The bounds of a page.
const DefaultPageSize, MaxPageSize = 50, 100

// WebhookPage is a page of endpoints, oldest first.
type WebhookPage struct {
	Items      []Webhook `json:"items" nullable:"false"`
	NextCursor string    `json:"nextCursor,omitempty" doc:"Set if there are more."`
	Quota      Quota     `json:"quota"`
}

// Quota is how many endpoints a tenant may have switched on, and how many it has.
type Quota struct {
	Limit int `json:"limit"`
	Used  int `json:"used"`
}

// Secret is what a receiver verifies requests with.
type Secret struct {
	Secret            string     `json:"secret" doc:"The shared secret, or the public half of an Ed25519 key."`
	PreviousExpiresAt *time.Time `json:"previousExpiresAt,omitempty" doc:"Until when requests are also signed with the secret that this one replaced."`
}

// TestResult is how an endpoint answered a test.
type TestResult struct {
	Succeeded     bool   `json:"succeeded"`
	StatusCode    int    `json:"statusCode,omitempty" doc:"Left out if there was no answer."`
	LatencyMillis int64  `json:"latencyMillis"`
	Error         string `json:"error,omitempty" doc:"Why there was no answer, or why a 2xx is no success."`
	ResponseBody  string `json:"responseBody,omitempty" doc:"The first 1 KiB of the answer."`
}

// Period bounds when events were accepted. A zero time is no bound.
type Period struct {
	Since time.Time `json:"since,omitzero" required:"false"`
	Until time.Time `json:"until,omitzero" required:"false" doc:"Exclusive."`
}

// DeliveryFilter selects a page of deliveries. A field that is unset selects all.
type DeliveryFilter struct {
	Webhook string
	// Phases holds Pending, Retrying, Succeeded, Failed or Ignored.
	Phases []string
	Type   string
	// EventID is an event's id, or the webhook-id header that stands for it.
	EventID string
	Period
	Cursor string
	// Limit is at most MaxPageSize. 0 is DefaultPageSize.
	Limit int
}

// DeliveryPage is a page of deliveries, newest first.
type DeliveryPage struct {
	Items      []Delivery `json:"items" nullable:"false"`
	NextCursor string     `json:"nextCursor,omitempty" doc:"Set if there may be more, even when this page is short."`
	Retention  string     `json:"retention" doc:"How far back deliveries are kept, for people."`
}

// Delivery is one event for one endpoint.
type Delivery struct {
	ID            string     `json:"id"`
	Webhook       string     `json:"webhook" doc:"The endpoint's id."`
	EventID       string     `json:"eventId"`
	Type          string     `json:"type"`
	Phase         string     `json:"phase" enum:"Pending,Retrying,Succeeded,Failed,Ignored"`
	Reason        string     `json:"reason,omitempty" doc:"Why it is in its phase, in one word."`
	Message       string     `json:"message" doc:"The same, for people."`
	Test          bool       `json:"test"`
	AttemptCount  int        `json:"attemptCount"`
	StatusCode    int        `json:"statusCode,omitempty" doc:"That of the last attempt, if it got an answer."`
	CreatedAt     time.Time  `json:"createdAt" doc:"When its event was accepted."`
	StartedAt     *time.Time `json:"startedAt,omitempty"`
	NextAttemptAt *time.Time `json:"nextAttemptAt,omitempty"`
	FinishedAt    *time.Time `json:"finishedAt,omitempty"`
	// LastAttemptSucceeded can be true in any phase, after a replay.
	LastAttemptSucceeded bool `json:"-"`
}

// DeliveryDetail is a delivery with its request and attempts.
type DeliveryDetail struct {
	Delivery
	Request  Request   `json:"request"`
	Attempts []Attempt `json:"attempts" nullable:"false" doc:"The newest 20, oldest first."`
}

// Request is what a delivery sends.
type Request struct {
	Method     string            `json:"method,omitempty" doc:"That of the last attempt."`
	URL        string            `json:"url,omitempty" doc:"Where the last attempt went, without the values of its query."`
	Headers    map[string]string `json:"headers" doc:"Those of the last attempt, with signatures and credentials redacted."`
	Body       string            `json:"body,omitempty" doc:"The body in the shape that the endpoint gets now, if it is text."`
	BodyBase64 string            `json:"bodyBase64,omitempty" doc:"The body, if it is not text."`
}

// Attempt is one try at a delivery.
type Attempt struct {
	Number         int       `json:"number"`
	StartedAt      time.Time `json:"startedAt"`
	DurationMillis int64     `json:"durationMillis"`
	Succeeded      bool      `json:"succeeded" required:"false" doc:"The provider may count other answers than 2xx as a success, or not every 2xx."`
	StatusCode     int       `json:"statusCode,omitempty" doc:"Left out if there was no answer."`
	Error          string    `json:"error,omitempty" doc:"Why there was no answer, or why a 2xx is no success."`
	ResponseBody   string    `json:"responseBody,omitempty" doc:"The first 1 KiB of the answer."`
}

// EventType is an entry of the catalogue.
type EventType struct {
	Name        string          `json:"name"`
	Description string          `json:"description,omitempty"`
	Example     json.RawMessage `json:"example,omitempty" doc:"The data of such an event."`
	// ExampleBody is the request's body for that example, in the template's shape.
	ExampleBody string `json:"-"`
}

// TokenRequest asks for a tenant token.
type TokenRequest struct {
	TTL         string   `json:"ttl,omitempty" example:"1h" doc:"How long it works, such as 15m or 30d. Defaults to 1h, and is at most 365d."`
	Scopes      []string `json:"scopes,omitempty" doc:"Any of read, manage, secrets and replay. Defaults to all; an empty list is refused."`
	MaxWebhooks *int     `json:"maxWebhooks,omitempty" doc:"How many endpoints may be switched on, in place of the portal's maxWebhooksPerTenant."`
}

// Token lets a customer in.
type Token struct {
	Token     string    `json:"token" doc:"For the API, as a bearer token."`
	URL       string    `json:"url" doc:"Logs in to the page, once and within five minutes."`
	ExpiresAt time.Time `json:"expiresAt"`
}
