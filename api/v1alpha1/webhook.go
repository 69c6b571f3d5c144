package v1alpha1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// Webhook is an endpoint that Outhook sends events to: where it is, how requests to it are signed
// and shaped, and how failures are retried.
//
// +kubebuilder:object:root=true
// +kubebuilder:subresource:status
// +kubebuilder:resource:shortName=wh,categories=outhook
// +kubebuilder:selectablefield:JSONPath=.spec.tenant
// +kubebuilder:selectablefield:JSONPath=.spec.url
// +kubebuilder:selectablefield:JSONPath=.status.enabled
// +kubebuilder:printcolumn:name=Ready,type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].status`
// +kubebuilder:printcolumn:name=State,type=string,JSONPath=.status.state
// +kubebuilder:printcolumn:name=Host,type=string,JSONPath=.status.host
// +kubebuilder:printcolumn:name=Failures,type=integer,JSONPath=.status.stats.consecutiveFailures
// +kubebuilder:printcolumn:name=Age,type=date,JSONPath=.metadata.creationTimestamp
// +kubebuilder:printcolumn:name=Pending,type=integer,JSONPath=.status.stats.pending,priority=1
// +kubebuilder:printcolumn:name=Overflowed,type=integer,JSONPath=.status.stats.overflowed,priority=1
// +kubebuilder:printcolumn:name=Dropped,type=integer,JSONPath=.status.stats.dropped,priority=1
// +kubebuilder:printcolumn:name=Dropped From,type=string,JSONPath=.status.stats.droppedFrom,priority=1
// +kubebuilder:printcolumn:name=Dropped Until,type=string,JSONPath=.status.stats.droppedUntil,priority=1
// +kubebuilder:printcolumn:name=Tenant,type=string,JSONPath=.spec.tenant,priority=1
// +kubebuilder:printcolumn:name=Description,type=string,JSONPath=.spec.description,priority=1
// +kubebuilder:printcolumn:name=Message,type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].message`,priority=1
type Webhook struct {
	metav1.TypeMeta `json:",inline"`
	// +optional
	metav1.ObjectMeta `json:"metadata,omitzero"`

	// spec describes the endpoint. Outhook never writes it, except that the portal does for its tenants.
	// +kubebuilder:validation:XValidation:rule="(has(self.url) ? 1 : 0) + (has(self.urlFrom) ? 1 : 0) + (has(self.service) ? 1 : 0) == 1",message="set exactly one of url and urlFrom, or service in their place"
	// +kubebuilder:validation:XValidation:rule="!self.?lockURL.orValue(false) || has(self.url)",message="lockURL needs url, as a Secret's content cannot be locked, nor can a Service; use url or remove lockURL"
	// +kubebuilder:validation:XValidation:rule="!oldSelf.?lockURL.orValue(false) || (self.?lockURL.orValue(false) && has(self.url) && self.url == oldSelf.url)",message="lockURL is set, so url and lockURL cannot change; create a new Webhook instead"
	// +required
	Spec WebhookSpec `json:"spec"`

	// status is what Outhook has observed.
	// +kubebuilder:default={}
	// +optional
	Status WebhookStatus `json:"status,omitzero"`
}

// WebhookList is a list of Webhooks.
//
// +kubebuilder:object:root=true
type WebhookList struct {
	metav1.TypeMeta `json:",inline"`
	metav1.ListMeta `json:"metadata,omitzero"`
	Items           []Webhook `json:"items"`
}

// WebhookSpec describes an endpoint. A change applies from the next attempt on.
type WebhookSpec struct {
	// url is where events are sent. It must be https and public, unless the cluster's admin
	// allows more. Credentials in it are sent as basic authentication and never shown in status.
	// +kubebuilder:validation:MaxLength=2048
	// +kubebuilder:validation:XValidation:rule="self.matches('^[[:space:]]*(?i:https?)://[^/?#[:space:][:cntrl:]]+([/?#][^[:cntrl:]]*)?[[:space:]]*$')",message="must be an absolute http or https URL without control characters, such as https://example.com/hooks"
	// +optional
	URL string `json:"url,omitempty"`

	// urlFrom reads the URL from a Secret, for URLs that are themselves credentials.
	// Status shows only its scheme and host.
	// +optional
	URLFrom *ValueSource `json:"urlFrom,omitempty"`

	// service sends to a Service of this namespace, in place of url. It needs no grant of a private
	// range, only the label outhook.dev/target=true on the Service. While that is missing, the
	// Webhook is Stalled and its events are held.
	// +optional
	Service *ServiceTarget `json:"service,omitempty"`

	// description is a note for people.
	// +kubebuilder:validation:MaxLength=1024
	// +optional
	Description string `json:"description,omitempty"`

	// events lists the event types to receive, where * matches any run of characters, as in
	// "order.*". Empty means all but Outhook's own, which only a pattern that begins with
	// "outhook." selects.
	// +kubebuilder:validation:MaxItems=256
	// +kubebuilder:validation:items:MinLength=1
	// +kubebuilder:validation:items:MaxLength=253
	// +listType=atomic
	// +optional
	Events []string `json:"events,omitempty"`

	// tenant must equal an event's tenant. Unset matches only events without one, and "*" all.
	// +kubebuilder:validation:MaxLength=253
	// +kubebuilder:validation:XValidation:rule="!self.matches('[[:cntrl:]]')",message="must not contain control characters, such as NUL or a line break"
	// +optional
	Tenant string `json:"tenant,omitempty"`

	// subjects lists the exact subjects to receive events about. Empty means all.
	// +kubebuilder:validation:MaxItems=10000
	// +kubebuilder:validation:items:MinLength=1
	// +kubebuilder:validation:items:MaxLength=256
	// +listType=atomic
	// +optional
	Subjects []string `json:"subjects,omitempty"`

	// filter is a CEL expression over event and webhook that must be true, such as
	// event.data.total > 100. While it does not compile, events are held. An event that it fails
	// on ends Failed with reason FilterError, and can be replayed.
	// +kubebuilder:validation:MaxLength=4096
	// +optional
	Filter string `json:"filter,omitempty"`

	// suspend switches sending off. Waiting deliveries spend no attempts.
	// +optional
	Suspend bool `json:"suspend,omitempty"`

	// expiresAt switches sending off at this RFC 3339 time.
	// +kubebuilder:validation:XValidation:rule="self.matches('^[0-9]{4}-[0-9]{2}-[0-9]{2}T[0-9]{2}:[0-9]{2}:[0-9]{2}([.][0-9]{1,9})?(Z|[+-]([01][0-9]|2[0-3]):[0-5][0-9])$') && !format.date().validate(self.substring(0, 10)).hasValue() && self.substring(11, 13) < '24' && self.substring(14, 16) < '60' && self.substring(17, 19) < '60'",message="must be an RFC 3339 time, such as 2026-01-02T03:04:05Z"
	// +optional
	ExpiresAt Timestamp `json:"expiresAt,omitempty"`

	// lockURL, once true, keeps url and this field from ever changing.
	// +optional
	LockURL bool `json:"lockURL,omitempty"`

	// method is the HTTP method of every request, tests included.
	// +kubebuilder:default=POST
	// +optional
	Method Method `json:"method,omitempty"`

	// pathExpression computes in CEL what to add to the URL's path, from what a header's expression
	// sees. It yields a list of segments, such as ["orders", event.subject], or text, which is split at
	// its slashes and may end in one; null adds nothing. Outhook does the percent-encoding. A delivery that
	// it fails on, or that would get a segment which is empty, "." or "..", ends Failed and can be replayed.
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=4096
	// +optional
	PathExpression string `json:"pathExpression,omitempty"`

	// appendEventType adds the event's type to the URL's path as one more segment, after what
	// pathExpression adds, and keeps the query.
	// +optional
	AppendEventType bool `json:"appendEventType,omitempty"`

	// query lists parameters to add, in this order, after the URL's own query. A name may repeat.
	// +kubebuilder:validation:MaxItems=32
	// +listType=atomic
	// +optional
	Query []QueryParameter `json:"query,omitempty"`

	// verify holds events until a test delivery has succeeded, and again whenever the URL changes.
	// +optional
	Verify bool `json:"verify,omitempty"`

	// signing says how receivers can tell that a request is genuine. By default requests are
	// signed as Standard Webhooks, with a generated key.
	// +kubebuilder:default={}
	// +optional
	Signing Signing `json:"signing,omitzero"`

	// headers are set on every request. They are applied last, so they replace Outhook's own.
	// +kubebuilder:validation:MaxItems=32
	// +kubebuilder:validation:XValidation:rule="self.all(a, self.exists_one(b, a.name.lowerAscii() == b.name.lowerAscii()))",message="header names must be unique, whatever their case; join repeated values with a comma"
	// +listType=atomic
	// +optional
	Headers []Header `json:"headers,omitempty"`

	// auth logs in to the endpoint.
	// +optional
	Auth *Auth `json:"auth,omitempty"`

	// tls adds a private certificate authority, a client certificate, or both.
	// +optional
	TLS *TLS `json:"tls,omitempty"`

	// body says what the request's body holds. Defaults to the Envelope format.
	// +optional
	Body Body `json:"body,omitzero"`

	// successWhen is a CEL expression that says whether an answer is a success, in place of the rule
	// that any 2xx is: response.status == 200 && response.json.ok. It sees response.status, .headers,
	// .body and .json, and event and webhook. False or an error is a failed attempt. Reading the body
	// is an error if that is over 64 KiB or broke off, and reading json also if it is not JSON.
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=4096
	// +optional
	SuccessWhen string `json:"successWhen,omitempty"`

	// timeout bounds one whole attempt, from DNS to the end of the response. At most 5m.
	// +kubebuilder:default="15s"
	// +kubebuilder:validation:XValidation:rule="self.matches('^([0-9]{0,6}[.]?[0-9]{1,9}(ns|us|µs|ms|s|m|h)){1,4}$') && duration(self) >= duration('1ms') && duration(self) <= duration('5m')",message="must be between 1ms and 5m, such as 15s"
	// +optional
	Timeout Duration `json:"timeout,omitempty"`

	// retry says when a failed attempt is repeated. By default: 10 attempts over about three days.
	// +kubebuilder:default={}
	// +optional
	Retry Retry `json:"retry,omitzero"`

	// ordering is None; Strict, which sends one delivery at a time in the order of acceptance and
	// holds the rest while one is retried; or PerSubject, which does so for each subject.
	// +kubebuilder:default=None
	// +optional
	Ordering Ordering `json:"ordering,omitempty"`

	// limits protects the endpoint from too much at once.
	// +kubebuilder:default={}
	// +optional
	Limits Limits `json:"limits,omitzero"`

	// circuitBreaker holds deliveries back, spending no attempts, while the endpoint is down.
	// +kubebuilder:default={}
	// +optional
	CircuitBreaker CircuitBreaker `json:"circuitBreaker,omitzero"`

	// disable says when Outhook switches sending off by itself. That shows in status only, and ends
	// on the outhook.dev/resume annotation, a changed URL, or suspend going from true to false.
	// +kubebuilder:default={}
	// +optional
	Disable Disable `json:"disable,omitzero"`

	// whenDisabled is what becomes of deliveries while sending is off, for whatever reason: with
	// Hold they wait, and with Ignore they end Ignored.
	// +kubebuilder:default=Hold
	// +optional
	WhenDisabled DisabledPolicy `json:"whenDisabled,omitempty"`

	// history says how long the finished deliveries that Outhook made are kept.
	// +kubebuilder:default={}
	// +optional
	History History `json:"history,omitzero"`
}
