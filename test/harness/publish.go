package harness

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"strings"
)

// Publisher posts events to the ingest API. It first waits until the dispatchers have seen what
// the test has changed or awaited through its [Env]; see [Env.WaitCaches].
type Publisher struct {
	// Token is sent as the bearer token, unless it is empty.
	Token string

	env  *Env
	role *Role // nil for the latest dispatcher
}

// Receipt says where an event went.
type Receipt struct {
	ID                   string
	Webhooks, Overflowed []string
}

// Answer is what the ingest API replied.
type Answer struct {
	Status int
	Header http.Header
	Body   string
	// Receipts has one entry for each event of a 202.
	Receipts []Receipt
	// Code and Message are those of an error.
	Code, Message string
}

// Publisher returns a client with the shipped publisher role in this namespace. It posts to the
// shared dispatcher, or to the one that the test started last.
func (e *Env) Publisher() *Publisher {
	e.t.Helper()
	token := e.Token(PublisherAccount)
	e.bindPublisher()
	return &Publisher{Token: token, env: e}
}

// To returns the same publisher, posting to another dispatcher.
func (p *Publisher) To(role *Role) *Publisher {
	return &Publisher{Token: p.Token, env: p.env, role: role}
}

// URL returns where to post, once the dispatchers' caches have caught up.
func (p *Publisher) URL() string {
	if err := p.env.awaitChanges(); err != nil {
		p.env.t.Error(err) // not Fatal, as this may be any goroutine
	}
	role := cmp.Or(p.role, p.env.lastDispatcher())
	if role == nil {
		p.env.t.Fatal("no dispatcher serves this namespace; start one before publishing")
		return ""
	}
	return role.IngestURL + "/v1/namespaces/" + p.env.Namespace + "/events"
}

// Publish posts one event, which must be accepted.
func (p *Publisher) Publish(body string, headers ...string) Receipt {
	p.env.t.Helper()
	answer := p.Post(body, headers...)
	p.env.Must(Expect(answer.Status == http.StatusAccepted && len(answer.Receipts) == 1,
		"publishing %.200s: answered %d %s", body, answer.Status, answer.Body))
	return answer.Receipts[0]
}

// Post posts body as JSON. Each of headers is a line such as "Idempotency-Key: a".
func (p *Publisher) Post(body string, headers ...string) Answer {
	p.env.t.Helper()
	answer, err := p.TryPost(body, headers...)
	p.env.Must(err)
	return answer
}

// TryPost is [Publisher.Post] for any goroutine.
func (p *Publisher) TryPost(body string, headers ...string) (Answer, error) {
	request, err := http.NewRequestWithContext(p.env.t.Context(), http.MethodPost, p.URL(), strings.NewReader(body))
	if err != nil {
		return Answer{}, err
	}
	request.Header.Set("Content-Type", "application/json")
	if p.Token != "" {
		request.Header.Set("Authorization", "Bearer "+p.Token)
	}
	for _, line := range headers {
		name, value, _ := strings.Cut(line, ": ")
		request.Header.Set(name, value)
	}
	response, err := (&http.Client{Timeout: Patience}).Do(request)
	if err != nil {
		return Answer{}, err
	}
	return ReadAnswer(response)
}

// ReadAnswer decodes and closes a response of the ingest API.
func ReadAnswer(response *http.Response) (Answer, error) {
	body, err := io.ReadAll(response.Body)
	if err = errors.Join(err, response.Body.Close()); err != nil {
		return Answer{}, err
	}
	answer := Answer{Status: response.StatusCode, Header: response.Header, Body: string(body)}
	switch {
	case answer.Status != http.StatusAccepted:
		var refusal struct {
			Error struct{ Code, Message string }
		}
		err = json.Unmarshal(body, &refusal)
		answer.Code, answer.Message = refusal.Error.Code, refusal.Error.Message
	case bytes.HasPrefix(body, []byte("[")):
		err = json.Unmarshal(body, &answer.Receipts)
	default:
		answer.Receipts = make([]Receipt, 1)
		err = json.Unmarshal(body, &answer.Receipts[0])
	}
	return answer, err
}
