package tenant

import (
	"context"
	"errors"
	"strings"
	"time"

	"sigs.k8s.io/controller-runtime/pkg/client"

	"outhook.dev/outhook/api/v1alpha1"
)

const (
	// DefaultTTL and MaxTTL are how long a token lasts unless asked, and at most.
	DefaultTTL, MaxTTL = time.Hour, 365 * 24 * time.Hour
	// LoginTTL is how long a login link works.
	LoginTTL = 5 * time.Minute
	// MaxWebhooks is the highest limit that a token may carry, as for a WebhookPortal.
	MaxWebhooks = 10_000
)

// ParseTTL reads how long a token is to last. "" is DefaultTTL.
func ParseTTL(text string) (time.Duration, error) {
	if text == "" {
		return DefaultTTL, nil
	}
	ttl, err := v1alpha1.Duration(text).Parse()
	if err != nil || ttl < time.Second || ttl > MaxTTL {
		return 0, errors.New("write a duration from 1s to 365d, such as 15m or 30d")
	}
	return ttl, nil
}

// Issued is a grant as it is handed to a customer.
type Issued struct {
	Token     string    `json:"token"`
	URL       string    `json:"url"`
	ExpiresAt time.Time `json:"expiresAt"`
}

// Issue returns a token and a login link for a grant, which it makes last for ttl. The tenant gets
// a key if it has none.
func Issue(ctx context.Context, c client.Client, portalURL string, grant Grant, ttl time.Duration) (*Issued, error) {
	now := time.Now()
	grant.Until = now.Add(ttl + time.Second - 1).Unix()
	record, err := Update(ctx, c, grant.Namespace, grant.Tenant, func(r *Record) error {
		r.ensureKey(time.Unix(grant.Until, 0))
		return nil
	})
	if err != nil {
		return nil, err
	}
	token, expires, tokenErr := Sign(record.Key, grant, UseAPI, now, MaxTTL)
	code, _, codeErr := Sign(record.Key, grant, UseLogin, now, LoginTTL)
	// The code is in the fragment, which reaches no log, and no program that fetches a link to preview it.
	link := strings.TrimSuffix(portalURL, "/") + PageRoot + "/" + grant.Namespace + "/" + Handle(grant.Namespace, grant.Tenant) + "/login#" + code
	return &Issued{Token: token, URL: link, ExpiresAt: expires.UTC()}, errors.Join(tokenErr, codeErr)
}

// Revoke ends all of a tenant's tokens, links and logins. It drops their key, so no clock is involved.
func Revoke(ctx context.Context, c client.Client, namespace, id string) error {
	_, err := Update(ctx, c, namespace, id, func(r *Record) error {
		r.Key, r.KeyUntil, r.UsedLogins = nil, time.Time{}, nil
		return nil
	})
	return err
}
