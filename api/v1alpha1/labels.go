package v1alpha1

const (
	// LabelSecret must be "true" on every Secret that Outhook is to read.
	LabelSecret = "outhook.dev/secret"
	// LabelTarget must be "true" on every Service that a Webhook's spec.service names.
	LabelTarget = "outhook.dev/target"

	// LabelManagedBy is ManagedByOuthook on the deliveries that Outhook makes, so that a backup or a
	// policy can select them. Neither Argo CD nor Flux prunes by it.
	LabelManagedBy   = "app.kubernetes.io/managed-by"
	ManagedByOuthook = "outhook"
	// LabelExcludeFromBackup is "true" on what Outhook makes that must not be restored. Velero leaves
	// such objects out, and other tools can be told to.
	LabelExcludeFromBackup = "velero.io/exclude-from-backup"
	// LabelBackupName is set by Velero on what it restores. A delivery goes to the Webhook of its
	// name and tenant that has the same value, though that has a new UID.
	LabelBackupName = "velero.io/backup-name"
	// LabelCopy is "true" on a WebhookDelivery that only shows a delivery which the database holds.
	// A copy is never sent, and deleting it loses nothing.
	LabelCopy = "outhook.dev/copy"
	// LabelPortal is "true" on the Webhooks that their tenant sees in the portal, and on the Secrets
	// that the portal may write.
	LabelPortal = "outhook.dev/portal"

	// AnnotationGeneratedFor marks a Secret that holds a generated signing key, and names the one
	// Webhook that may use it.
	AnnotationGeneratedFor = "outhook.dev/generated-for"

	// AnnotationReplay on a WebhookDelivery, set to an RFC 3339 time newer than
	// status.lastHandledReplay, sends a finished delivery again and a waiting one now.
	AnnotationReplay = "outhook.dev/replay"
	// AnnotationCancel on a WebhookDelivery that waits, set to an RFC 3339 time newer than
	// status.lastHandledReplay, ends it as Failed with reason Cancelled.
	AnnotationCancel = "outhook.dev/cancel"
	// AnnotationResume on a Webhook, set to a time newer than status.lastHandledResume, ends an
	// automatic disable, resets the failure count, and makes every waiting retry due.
	AnnotationResume = "outhook.dev/resume"
	// AnnotationRotateKey on a Webhook, set to a time newer than status.lastHandledRotateKey,
	// replaces its generated key. Under StandardWebhooks, both keys sign for the next 24 hours.
	AnnotationRotateKey = "outhook.dev/rotate-key"

	// AnnotationVerifies on a test delivery holds the digest of the URL that it is to verify.
	AnnotationVerifies = "outhook.dev/verifies"
	// AnnotationVerifiedURL on a Webhook holds the digest of a URL that the portal has tested, which
	// spec.verify then does not test again.
	AnnotationVerifiedURL = "outhook.dev/verified-url"
	// AnnotationPortalChoices on a Webhook is the portal's record of what its tenant chose. Without it,
	// the WebhookPortal's template no longer applies to the Webhook.
	AnnotationPortalChoices = "outhook.dev/portal-choices"

	// AnnotationWebhookEvent on a WebhookDelivery names the WebhookEvent that it was made for.
	AnnotationWebhookEvent = "outhook.dev/webhook-event"
	// AnnotationHistoryPlace on a delivery from the stream's history or the database says where it
	// stands there.
	AnnotationHistoryPlace = "outhook.dev/history-place"
	// AnnotationDigest on a WebhookDelivery sums up an event that was published with an id, so that
	// a repeat can be told from a conflict.
	AnnotationDigest = "outhook.dev/digest"
)

// Annotations by which a cluster's admin sets limits for a Namespace.
const (
	// AnnotationMaxDeliveries bounds the namespace's WebhookDelivery objects.
	AnnotationMaxDeliveries = "outhook.dev/max-deliveries"
	// AnnotationMaxActiveWebhooks bounds the namespace's Webhooks that are ready and not disabled.
	AnnotationMaxActiveWebhooks = "outhook.dev/max-active-webhooks"
	// AnnotationPublishRate bounds the events a second that each ingest replica takes for it.
	AnnotationPublishRate = "outhook.dev/publish-rate"
)
