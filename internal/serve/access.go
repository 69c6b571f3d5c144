package serve

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"slices"
	"strings"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/util/cache"
	utilerrors "k8s.io/apimachinery/pkg/util/errors"
	"k8s.io/apimachinery/pkg/util/wait"
	"k8s.io/apiserver/pkg/authentication/authenticator"
	"k8s.io/apiserver/pkg/authentication/authenticatorfactory"
	"k8s.io/apiserver/pkg/authorization/authorizer"
	"k8s.io/apiserver/pkg/authorization/authorizerfactory"
	authenticationv1 "k8s.io/client-go/kubernetes/typed/authentication/v1"
	authorizationv1 "k8s.io/client-go/kubernetes/typed/authorization/v1"
	"k8s.io/client-go/rest"

	"outhook.dev/outhook/api/v1alpha1"
)

const (
	// audience is for tokens that are good for Outhook alone, and useless against the API server.
	audience = "outhook"

	// A permission that is taken away lasts for at most allowTTL plus repeatTTL.
	allowTTL      = 9 * time.Second
	repeatTTL     = time.Second
	denyTTL       = time.Second
	reviewTimeout = 5 * time.Second
)

// Access asks the API server who a caller is and what they may do, and remembers briefly.
type Access struct {
	authenticator authenticator.Request
	authorizer    authorizer.Authorizer
	// allowed holds the questions that were just answered with yes. The two above have caches too, but
	// looking into those is a tenth of the dispatcher's time for an event that goes to the database.
	allowed *cache.Expiring
	hint    string
}

type question struct{ authorization, namespace, verb, resource string }

// NewAccess returns an Access that asks as the role whose configuration this is. hint tells
// a caller who is forbidden which role to ask for.
func NewAccess(config *rest.Config, httpClient *http.Client, hint string) (*Access, error) {
	tokens, tokensErr := authenticationv1.NewForConfigAndClient(config, httpClient)
	access, accessErr := authorizationv1.NewForConfigAndClient(config, httpClient)
	if err := errors.Join(tokensErr, accessErr); err != nil {
		return nil, err
	}
	backoff := &wait.Backoff{Duration: 100 * time.Millisecond, Factor: 2, Steps: 2}
	a := Access{allowed: cache.NewExpiring(), hint: hint}
	a.authenticator, _, tokensErr = authenticatorfactory.DelegatingAuthenticatorConfig{
		TokenAccessReviewClient: tokens, TokenAccessReviewTimeout: reviewTimeout, WebhookRetryBackoff: backoff, CacheTTL: allowTTL,
	}.New()
	a.authorizer, accessErr = authorizerfactory.DelegatingAuthorizerConfig{
		SubjectAccessReviewClient: access, WebhookRetryBackoff: backoff, AllowCacheTTL: allowTTL, DenyCacheTTL: denyTTL,
	}.New()
	return &a, errors.Join(tokensErr, accessErr)
}

// Denial is why a request may not go on. Its message is for someone with access to the cluster.
type Denial struct {
	Status        int
	Code, Message string
}

func deny(status int, code, format string, args ...any) *Denial {
	return &Denial{status, code, fmt.Sprintf(format, args...)}
}

// Check returns nil if a request's caller may do verb in the namespace to one of Outhook's
// resources, which is written as RESOURCE[/SUBRESOURCE].
func (a *Access) Check(r *http.Request, namespace, verb, resource string) *Denial {
	asked := question{r.Header.Get("Authorization"), namespace, verb, resource}
	if _, allowed := a.allowed.Get(asked); allowed {
		return nil
	}
	ctx, cancel := context.WithTimeout(r.Context(), 2*reviewTimeout)
	defer cancel()
	if namesAudience(asked.authorization) {
		ctx = authenticator.WithAudiences(ctx, authenticator.Audiences{audience})
	}
	caller, authenticated, err := a.authenticator.AuthenticateRequest(r.WithContext(ctx))
	switch {
	case unreachable(err):
		return deny(http.StatusServiceUnavailable, "Unavailable", "the API server could not check the token; try again. "+
			"If this lasts, this role may lack the right to create TokenReviews, which system:auth-delegator gives")
	case !authenticated:
		return deny(http.StatusUnauthorized, "Unauthorized",
			"send a valid Kubernetes token, for the API server or for the audience %q, as: Authorization: Bearer <token>", audience)
	}

	kind, subresource, _ := strings.Cut(resource, "/")
	decision, _, err := a.authorizer.Authorize(ctx, authorizer.AttributesRecord{
		User: caller.User, ResourceRequest: true, Verb: verb, Namespace: namespace,
		APIGroup: v1alpha1.GroupVersion.Group, APIVersion: v1alpha1.GroupVersion.Version, Resource: kind, Subresource: subresource,
	})
	switch {
	case decision == authorizer.DecisionAllow:
		a.allowed.Set(asked, nil, repeatTTL)
		return nil
	case unreachable(err):
		return deny(http.StatusServiceUnavailable, "Unavailable", "the API server could not check the permission; try again")
	}
	return deny(http.StatusForbidden, "Forbidden", "%s may not %s %s in namespace %q; bind a role that may (%s)",
		caller.User.GetName(), verb, resource, namespace, a.hint)
}

// namesAudience peeks into a JWT, only to know which audience to have it reviewed for. Trying one
// and then the other would cost a review each time, as a refusal is not cached.
func namesAudience(authorization string) bool {
	parts := strings.Split(authorization, ".")
	if len(parts) != 3 {
		return false
	}
	payload, err := base64.RawURLEncoding.DecodeString(parts[1])
	if err != nil || !strings.Contains(string(payload), `"`+audience+`"`) {
		return false
	}
	var (
		one  struct{ Aud string }
		many struct{ Aud []string }
	)
	return json.Unmarshal(payload, &many) == nil && slices.Contains(many.Aud, audience) ||
		json.Unmarshal(payload, &one) == nil && one.Aud == audience
}

// unreachable tells a review that could not be made from one that found the token bad.
func unreachable(err error) bool {
	if aggregate, ok := errors.AsType[utilerrors.Aggregate](err); ok {
		return slices.ContainsFunc(aggregate.Errors(), unreachable)
	}
	_, network := errors.AsType[net.Error](err)
	_, status := errors.AsType[*apierrors.StatusError](err)
	return network || status || errors.Is(err, context.Canceled) || wait.Interrupted(err)
}
