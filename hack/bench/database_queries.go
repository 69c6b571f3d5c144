package main

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"time"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/history"
)

const (
	logPageSize = 100 // the route's default
	logRepeats  = 11
)

// logQuery asks the history route for a first page.
type logQuery struct {
	what, filter, order string
	// want is how many deliveries match. 0 stands for any number but none.
	want int
}

// logTimes is one round of queries.
type logTimes struct {
	deliveries int
	pages      []pageTimes // in the order of the queries
}

type pageTimes struct {
	rows            int
	median, slowest time.Duration
}

// searchLog returns a page, and the time until its last byte had come.
func (r *rig) searchLog(ctx context.Context, query string) (page v1alpha1.WebhookDeliveryList, took time.Duration, err error) {
	got, err := call(ctx, http.MethodGet, r.operator.IngestURL+"/v1/namespaces/"+namespace+"/history?"+query, r.token, "")
	if err != nil {
		return page, 0, err
	}
	if store := got.header.Get(history.StoreHeader); store != "database" {
		return page, 0, fmt.Errorf("the history is served from the store %q, not from the database", store)
	}
	err = json.Unmarshal(got.body, &page)
	return page, got.took, err
}

// timeQueries takes the database as the load has left it, with no VACUUM or ANALYZE.
func (r *rig) timeQueries(ctx context.Context, queries []logQuery) (logTimes, error) {
	time.Sleep(time.Second) // for the last outcomes
	times := logTimes{deliveries: r.ledger.tally().received, pages: make([]pageTimes, len(queries))}
	samples := make([][]time.Duration, len(queries))
	// The queries take turns, so that a brief disturbance, such as a checkpoint, moves no median.
	for range logRepeats {
		for i, q := range queries {
			page, took, err := r.searchLog(ctx, "order="+q.order+"&"+q.filter)
			if err != nil {
				return times, err
			}
			rows := len(page.Items)
			if rows == 0 || q.want != 0 && rows != q.want {
				return times, fmt.Errorf("the first page for %q, %s first, has %d deliveries, which is wrong", q.filter, q.order, rows)
			}
			times.pages[i].rows, samples[i] = rows, append(samples[i], took)
		}
	}
	for i, took := range samples {
		times.pages[i].median, times.pages[i].slowest = median(took), slices.Max(took)
	}
	return times, nil
}

func printLogTimes(queries []logQuery, small, large logTimes) {
	fmt.Printf("first page of up to %d, in ms: the median of %d requests, and the slowest (target: 50 ms, and 2 times)\n", logPageSize, logRepeats)
	fmt.Printf("%-16s %-7s %5s %18s %18s %6s\n", "query", "order", "rows", fmt.Sprint("at ", small.deliveries), fmt.Sprint("at ", large.deliveries), "times")
	for i, q := range queries {
		before, after := small.pages[i], large.pages[i]
		growth := float64(after.median) / float64(before.median)
		fmt.Printf("%-16s %-7s %5d %10.1f %7.1f %10.1f %7.1f %6.2f %s\n", q.what, q.order, after.rows,
			milliseconds(before.median), milliseconds(before.slowest), milliseconds(after.median), milliseconds(after.slowest),
			growth, verdict(after.median <= 50*time.Millisecond && growth <= 2))
	}
}
