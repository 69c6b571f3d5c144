package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"time"
)

type answer struct {
	header http.Header
	body   []byte
	// took ends with the body's last byte.
	took time.Duration
}

// call makes one request to a role, and fails unless the status is 2xx. The token and the body may be empty.
func call(ctx context.Context, method, url, token, body string) (answer, error) {
	request, err := http.NewRequestWithContext(ctx, method, url, strings.NewReader(body))
	if err != nil {
		return answer{}, err
	}
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	if body != "" {
		request.Header.Set("Content-Type", "application/json")
	}
	began := time.Now()
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return answer{}, err
	}
	read, err := io.ReadAll(response.Body)
	if response.StatusCode >= http.StatusMultipleChoices {
		err = fmt.Errorf("%s %s answered %d: %s", method, url, response.StatusCode, read)
	}
	return answer{response.Header, read, time.Since(began)}, errors.Join(err, response.Body.Close())
}

// medianOf repeats a request, and returns the median of its times.
func medianOf(repeats int, request func() (time.Duration, error)) (_ time.Duration, err error) {
	times := make([]time.Duration, repeats)
	for i := range times {
		if times[i], err = request(); err != nil {
			return 0, err
		}
	}
	return median(times), nil
}

func median(times []time.Duration) time.Duration {
	return slices.Sorted(slices.Values(times))[len(times)/2]
}

func milliseconds(d time.Duration) float64 { return d.Seconds() * 1000 }
