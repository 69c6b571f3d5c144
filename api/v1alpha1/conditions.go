package v1alpha1

// MaxConditions is how many conditions a status of any kind holds.
const MaxConditions = 8

// Conditions of a Webhook.
const (
	// ConditionReady is True when the configuration works. It stays True while sending is disabled.
	ConditionReady = "Ready"
	// ConditionStalled is present and True while the configuration must be mended. Events are held.
	ConditionStalled = "Stalled"
	// ConditionDisabled is True while sending is switched off.
	ConditionDisabled = "Disabled"
	// ConditionDegraded is present and True while the endpoint is failing.
	ConditionDegraded = "Degraded"
	// ConditionStreamBlocked is present and True while events wait in NATS and cannot be read.
	ConditionStreamBlocked = "StreamBlocked"
)

// Reasons of Ready and Stalled.
const (
	ReasonConfigured         = "Configured"
	ReasonInvalidURL         = "InvalidURL"
	ReasonEgressDenied       = "EgressDenied"
	ReasonSecretNotFound     = "SecretNotFound"
	ReasonInvalidSecret      = "InvalidSecret"
	ReasonServiceNotFound    = "ServiceNotFound"
	ReasonInvalidService     = "InvalidService"
	ReasonInvalidExpression  = "InvalidExpression"
	ReasonVerifying          = "Verifying"
	ReasonVerificationFailed = "VerificationFailed"
)

// Reasons of a WebhookPortal's Ready and Stalled. ReasonConfigured and ReasonInvalidExpression are too.
const (
	ReasonCredentialsNotShared = "CredentialsNotShared"
	ReasonInvalidTemplate      = "InvalidTemplate"
)

// Reasons of Disabled.
const (
	ReasonActive              = "Active"
	ReasonSuspended           = "Suspended"
	ReasonExpired             = "Expired"
	ReasonGone                = "Gone"
	ReasonConsecutiveFailures = "ConsecutiveFailures"
	ReasonQuotaExceeded       = "QuotaExceeded"
)

// ReasonCircuitOpen is the reason of Degraded.
const ReasonCircuitOpen = "CircuitOpen"

// Reasons of StreamBlocked.
const (
	ReasonConsumerRefused = "ConsumerRefused"
	ReasonNewerMessage    = "NewerMessage"
	ReasonReadFailed      = "ReadFailed"
)

// ConditionDelivered carries the outcome of a delivery: Unknown until it has finished.
const ConditionDelivered = "Delivered"

// Reasons of a delivery that has not finished. ReasonEgressDenied is one too.
const (
	ReasonQueued          = "Queued"
	ReasonWebhookNotFound = "WebhookNotFound"
	ReasonWebhookNotReady = "WebhookNotReady"
	ReasonWebhookDisabled = "WebhookDisabled"
	ReasonAttemptFailed   = "AttemptFailed"
	ReasonReplayed        = "Replayed"
)

// Reasons of a delivery that has finished. ReasonEgressDenied and ReasonWebhookDisabled can be too.
const (
	ReasonDelivered         = "Delivered"
	ReasonAttemptsExhausted = "AttemptsExhausted"
	ReasonGaveUp            = "GaveUp"
	ReasonInvalidEvent      = "InvalidEvent"
	ReasonBacklogFull       = "BacklogFull"
	ReasonRetriesFull       = "RetriesFull"
	ReasonFilterError       = "FilterError"
	ReasonFilteredOut       = "FilteredOut"
	ReasonTenantMismatch    = "TenantMismatch"
	ReasonWebhookDeleted    = "WebhookDeleted"
	ReasonExpressionError   = "ExpressionError"
	ReasonURLChanged        = "URLChanged"
	ReasonCancelled         = "Cancelled"
	ReasonTooOld            = "TooOld"
)

// Reasons of a WebhookEvent. ReasonDelivered and ReasonInvalidEvent are too.
const (
	ReasonNoMatch        = "NoMatch"
	ReasonWaitingForRoom = "WaitingForRoom"
	ReasonDelivering     = "Delivering"
	ReasonDeliveryFailed = "DeliveryFailed"
	ReasonIgnored        = "Ignored"
)
