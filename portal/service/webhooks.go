package service

import (
	"context"
	"slices"
	"time"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/tenant"
)

// Webhooks returns a page of the tenant's endpoints.
func (s *Session) Webhooks(ctx context.Context, filter WebhookFilter) (*WebhookPage, error) {
	if err := s.allow(tenant.ScopeRead); err != nil {
		return nil, err
	}
	limit, after, err := parsePage(filter.Limit, filter.Cursor)
	if err != nil {
		return nil, err
	}
	all, err := s.ownWebhooks(ctx)
	if err != nil {
		return nil, err
	}
	slices.SortFunc(all, func(a, b *v1alpha1.Webhook) int { return webhookPosition(a).compare(webhookPosition(b)) })

	now := time.Now()
	page := &WebhookPage{Items: []Webhook{}, Quota: Quota{Limit: s.maxWebhooks, Used: countSending(all, now)}}
	var last position
	for _, w := range all {
		if after != nil && webhookPosition(w).compare(*after) <= 0 {
			continue
		}
		view := viewWebhook(w, now)
		if filter.Enabled != nil && *filter.Enabled != view.Enabled {
			continue
		}
		if len(page.Items) == limit {
			page.NextCursor = last.cursor()
			break
		}
		page.Items, last = append(page.Items, *view), webhookPosition(w)
	}
	return page, nil
}

func webhookPosition(w *v1alpha1.Webhook) position { return position{w.CreationTimestamp.Time, w.Name} }

// Webhook returns one of the tenant's endpoints.
func (s *Session) Webhook(ctx context.Context, id string) (*Webhook, error) {
	w, err := s.ownWebhook(ctx, tenant.ScopeRead, id)
	if err != nil {
		return nil, err
	}
	return viewWebhook(w, time.Now()), nil
}

// owns is the one rule of which Webhooks a tenant has. w may be nil.
func (s *Session) owns(w *v1alpha1.Webhook) bool {
	return w != nil && w.Namespace == s.Namespace && w.Spec.Tenant == s.Tenant && tenant.InPortal(w) && w.DeletionTimestamp == nil
}

// ownWebhooks returns all of the tenant's, from the cache.
func (s *Session) ownWebhooks(ctx context.Context) ([]*v1alpha1.Webhook, error) {
	if err := s.catchUp(ctx); err != nil {
		return nil, err
	}
	all := ownedBy[*v1alpha1.Webhook](s.cache.webhooks, s.Namespace, s.Tenant)
	return slices.DeleteFunc(all, func(w *v1alpha1.Webhook) bool { return !s.owns(w) }), nil
}

// ownWebhook checks a scope, and returns one of the tenant's Webhooks from the cache.
func (s *Session) ownWebhook(ctx context.Context, scope tenant.Scope, id string) (*v1alpha1.Webhook, error) {
	if err := s.allow(scope); err != nil {
		return nil, err
	}
	if err := s.catchUp(ctx); err != nil {
		return nil, err
	}
	if w := s.cache.webhook(s.Namespace, id); s.owns(w) {
		return w, nil
	}
	return nil, notFound("endpoint")
}

// reread returns a cached Webhook as the API server has it, if it is still the tenant's.
func (s *Session) reread(ctx context.Context, w *v1alpha1.Webhook) (*v1alpha1.Webhook, error) {
	live, err := s.service.liveWebhook(ctx, w.Namespace, w.Name)
	if err == nil && !s.owns(live) {
		return nil, notFound("endpoint")
	}
	return live, err
}

// liveWebhook returns nil if there is none.
func (s *Service) liveWebhook(ctx context.Context, namespace, name string) (*v1alpha1.Webhook, error) {
	return getOrNil(ctx, s.config.Client, namespace, name, &v1alpha1.Webhook{})
}
