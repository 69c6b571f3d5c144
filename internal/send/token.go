package send

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"
)

var errToken = errors.New("getting an OAuth2 token")

// tokens keeps an OAuth2 access token. oauth2.ReuseTokenSource would too, but cannot be told that
// its token was rejected, and does not heed an attempt's deadline.
type tokens struct {
	config *clientcredentials.Config
	client *http.Client
	// current holds the token. Whoever has taken it out is the one to fetch the next.
	current chan *oauth2.Token
}

func newTokens(config *clientcredentials.Config, transport http.RoundTripper) *tokens {
	t := &tokens{config: config, current: make(chan *oauth2.Token, 1), client: &http.Client{
		Transport:     transport,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
	t.current <- nil
	return t
}

// get returns a valid token other than the rejected one.
func (t *tokens) get(ctx context.Context, rejected string) (string, error) {
	var token *oauth2.Token
	select {
	case token = <-t.current:
	case <-ctx.Done():
		return "", ctx.Err()
	}
	defer func() { t.current <- token }()

	if !token.Valid() || token.AccessToken == rejected {
		var err error
		if token, err = t.config.Token(context.WithValue(ctx, oauth2.HTTPClient, t.client)); err != nil {
			return "", fmt.Errorf("%w: %w", errToken, withoutSecrets(err))
		}
	}
	return token.AccessToken, nil
}

// withoutSecrets drops the URL and the body that the library's errors quote.
func withoutSecrets(err error) error {
	if refused, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
		return errors.New(strings.TrimSpace(fmt.Sprintf("the token URL answered HTTP %d %.64s", refused.Response.StatusCode, refused.ErrorCode)))
	}
	if failed, ok := errors.AsType[*url.Error](err); ok {
		return failed.Err
	}
	return err
}
