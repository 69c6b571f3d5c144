package main

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"time"

	"k8s.io/apimachinery/pkg/util/wait"
)

const sampleEvent = `{"type":"order.paid","data":{"order":42}}`

// publish sends an event through the ingest API, as an application would.
func publish(ctx context.Context, s *stack) error {
	step("Publishing over HTTP, as the ServiceAccount of config/samples/publisher.yaml")
	token, err := s.cluster.PublisherToken(ctx)
	if err != nil {
		return err
	}
	s.publisherToken = token
	if err := os.WriteFile(s.tokenFile(), []byte(token), 0o600); err != nil {
		return err
	}

	fmt.Println("$", s.curlLine(namespace, sampleEvent))
	before := s.receiver.verified.Load()
	receipt, err := s.post(ctx, namespace, sampleEvent)
	if err != nil {
		return err
	}
	fmt.Print(receipt)
	err = wait.PollUntilContextTimeout(ctx, 20*time.Millisecond, patience, true, func(context.Context) (bool, error) {
		return s.receiver.verified.Load() > before, nil
	})
	if err != nil {
		return fmt.Errorf("waiting for the published event to arrive: %w", err)
	}
	step("Published: authenticated, matched to its Webhook, and verified")
	return nil
}

// post does what curlLine does, so that the demo needs no curl.
func (s *stack) post(ctx context.Context, namespace, body string) (receipt string, err error) {
	answer, err := call(ctx, http.MethodPost, s.operator.EventsURL(namespace), s.publisherToken, body, http.StatusAccepted)
	return string(answer), err
}

// call returns the body of an answer, which must have the status want.
func call(ctx context.Context, method, url, token, body string, want int) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, method, url, strings.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Authorization", "Bearer "+token)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, err
	}
	defer func() { _ = response.Body.Close() }()
	answer, err := io.ReadAll(response.Body)
	if err == nil && response.StatusCode != want {
		return nil, fmt.Errorf("%s %s answered %s: %s", method, url, response.Status, answer)
	}
	return answer, err
}

// curlLine returns a command that publishes from any terminal. The token stays off the screen.
func (s *stack) curlLine(namespace, event string) string {
	return fmt.Sprintf(`curl %s -H "Authorization: Bearer $(cat '%s')" -d '%s'`, s.operator.EventsURL(namespace), s.tokenFile(), event)
}

func (s *stack) tokenFile() string { return filepath.Join(s.dir, "token") }
