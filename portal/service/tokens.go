package service

import (
	"context"
	"maps"
	"net/http"
	"time"

	"outhook.dev/outhook/internal/tenant"
)

const (
	// pageTTL is the longest that a login lasts, however long its token does.
	pageTTL = 24 * time.Hour
	// loginMargin keeps a used link on record for a replica whose clock is behind.
	loginMargin = 5 * time.Minute
	// maxUsedLogins keeps a tenant's Record far below the size of a Secret.
	maxUsedLogins = 4096
)

// IssueToken returns a token and a login link for the tenant. Only a backend may.
func (s *Session) IssueToken(ctx context.Context, request TokenRequest) (*Token, error) {
	if err := s.needBackend(); err != nil {
		return nil, err
	}
	ttl, err := tenant.ParseTTL(request.TTL)
	if err != nil {
		return nil, invalid(CodeInvalidField, "ttl", "ttl: %v.", err)
	}
	scopes, err := tenant.ParseScopes(request.Scopes)
	if err != nil {
		return nil, invalid(CodeInvalidField, "scopes", "scopes: %v.", err)
	}
	if n := request.MaxWebhooks; n != nil && (*n < 0 || *n > tenant.MaxWebhooks) {
		return nil, invalid(CodeInvalidField, "maxWebhooks", "maxWebhooks must be from 0 to %d.", tenant.MaxWebhooks)
	}
	grant := tenant.Grant{Namespace: s.Namespace, Tenant: s.Tenant, Scopes: scopes, MaxWebhooks: request.MaxWebhooks}
	issued, err := tenant.Issue(ctx, s.service.config.Client, s.service.config.URL, grant, ttl)
	if err != nil {
		return nil, unavailable(err)
	}
	return (*Token)(issued), nil
}

// RevokeTokens ends all of the tenant's tokens, links and logins. Only a backend may.
func (s *Session) RevokeTokens(ctx context.Context) error {
	if err := s.needBackend(); err != nil {
		return err
	}
	return worded(tenant.Revoke(ctx, s.service.config.Client, s.Namespace, s.Tenant))
}

func (s *Session) needBackend() error {
	if !s.backend {
		return refuse(http.StatusForbidden, CodeForbidden, "Only the provider can issue and revoke tokens.")
	}
	return nil
}

// Login exchanges the code of a link for the page's cookie. A code works once, on whichever replica.
func (s *Service) Login(ctx context.Context, namespace, handle, code string) (cookie string, expires time.Time, err error) {
	session, claims, err := s.admitToPage(ctx, namespace, handle, code, tenant.UseLogin)
	if err != nil {
		return "", time.Time{}, err
	}
	record, err := tenant.Update(ctx, s.config.Client, namespace, session.Tenant, func(r *tenant.Record) error {
		now := time.Now()
		_, err := tenant.Verify(r.Key, code, tenant.UseLogin, now) // the key may have been revoked meanwhile
		if _, used := r.UsedLogins[claims.ID]; used || err != nil {
			return unauthorized()
		}
		maps.DeleteFunc(r.UsedLogins, func(_ string, end time.Time) bool { return end.Add(loginMargin).Before(now) })
		if len(r.UsedLogins) >= maxUsedLogins {
			return tooMany(time.Minute, "Too many logins. Try again in a minute.")
		}
		if r.UsedLogins == nil {
			r.UsedLogins = map[string]time.Time{}
		}
		r.UsedLogins[claims.ID] = claims.ExpiresAt.UTC()
		return nil
	})
	if err == nil {
		cookie, expires, err = tenant.Sign(record.Key, claims.Grant, tenant.UsePage, time.Now(), pageTTL)
	}
	return cookie, expires, worded(err)
}
