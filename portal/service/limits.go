package service

import (
	"context"
	"net/http"
	"sync"
	"time"

	"golang.org/x/time/rate"
	"k8s.io/utils/lru"
)

const (
	// maxTrackedTenants bounds the memory for rates. A tenant that is forgotten starts with a full allowance.
	maxTrackedTenants = 100_000
	// A test calls out and a bulk replay may touch much, so together they get a tenth of a tenant's
	// requests, but no fewer than minCostlyPerMinute.
	costlyShare, minCostlyPerMinute = 10, 30
	// lookupsPerSecond bounds the reads of the API server that callers without a valid token can cause.
	lookupsPerSecond = 50
	lookupWait       = time.Second
)

// limits holds this replica's rates.
type limits struct {
	// lookups is for tokens that no cached key verifies.
	lookups *rate.Limiter

	mu      sync.Mutex
	tenants *lru.Cache
}

// tenantLimits are one tenant's. Its backend has a rate of its own, so a customer cannot lock that out.
type tenantLimits struct {
	perMinute                 int
	customer, backend, costly *rate.Limiter
	// writing queues this replica's requests for the tenant's lock, so that only one of them polls for it.
	writing chan struct{}
}

func newLimits() *limits {
	return &limits{lookups: rate.NewLimiter(lookupsPerSecond, lookupsPerSecond), tenants: lru.New(maxTrackedTenants)}
}

// awaitLookup waits for a turn to read the key of a token that the cache cannot verify. Without one the
// answer is not 401: the token may be good, and its key only a moment old.
func (l *limits) awaitLookup(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, lookupWait)
	defer cancel()
	if l.lookups.Wait(ctx) != nil {
		return tooMany(0, "The token could not be checked just now. Try again shortly.")
	}
	return nil
}

func (l *limits) of(namespace, id string, perMinute int) *tenantLimits {
	key := namespace + "/" + id
	l.mu.Lock()
	defer l.mu.Unlock()
	if known, ok := l.tenants.Get(key); ok && known.(*tenantLimits).perMinute == perMinute {
		return known.(*tenantLimits)
	}
	fresh := &tenantLimits{
		perMinute: perMinute, customer: perMinuteLimiter(perMinute), backend: perMinuteLimiter(perMinute),
		costly: perMinuteLimiter(max(perMinute/costlyShare, minCostlyPerMinute)), writing: make(chan struct{}, 1),
	}
	l.tenants.Add(key, fresh)
	return fresh
}

// perMinuteLimiter lets a whole minute's allowance be used at once.
func perMinuteLimiter(n int) *rate.Limiter { return rate.NewLimiter(rate.Limit(n)/60, n) }

// spend takes one from an allowance, or says when there will be one. what names the things counted.
func spend(limiter *rate.Limiter, what string) error {
	now := time.Now()
	if limiter.AllowN(now, 1) {
		return nil
	}
	wait := time.Duration((1 - limiter.TokensAt(now)) / float64(limiter.Limit()) * float64(time.Second))
	return tooMany(wait, "Too many %s: the limit is %d a minute. Try again shortly.", what, limiter.Burst())
}

func tooMany(wait time.Duration, format string, args ...any) *Error {
	e := refuse(http.StatusTooManyRequests, CodeRateLimited, format, args...)
	e.RetryAfter = wait.Truncate(time.Second) + time.Second
	return e
}
