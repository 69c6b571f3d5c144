package main

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"k8s.io/client-go/discovery"
)

// measurement is what some work on the database achieved, and what it cost.
type measurement struct {
	deliveries int
	// elapsed ends with the last receipt.
	elapsed time.Duration
	// cpu is in seconds, and empty where the system does not say.
	cpu []processTime
	// writes are requests to the API server a second, by resource.
	writes map[string]float64
}

// rate is in deliveries a second.
func (m measurement) rate() float64 { return float64(m.deliveries) / m.elapsed.Seconds() }

// measure runs work, which is to return once its deliveries have arrived. The name is for its profile.
func (r *rig) measure(ctx context.Context, opts options, name string, work func() error) (measurement, error) {
	writesBefore, err := r.apiWrites(ctx)
	if err != nil {
		return measurement{}, err
	}
	wait := r.profile(ctx, opts.database, name)
	defer wait()
	cpuBefore, before, began := r.cpuTimes(), r.ledger.tally(), time.Now()
	if err := work(); err != nil {
		return measurement{}, err
	}
	after := r.ledger.tally()
	m := measurement{deliveries: after.received - before.received, elapsed: after.last.Sub(began), cpu: r.cpuTimes()}
	for i := range min(len(m.cpu), len(cpuBefore)) {
		m.cpu[i].seconds -= cpuBefore[i].seconds
	}
	seconds := time.Since(began).Seconds()
	if m.writes, err = r.apiWrites(ctx); err != nil {
		return measurement{}, err
	}
	for resource := range m.writes {
		m.writes[resource] = (m.writes[resource] - writesBefore[resource]) / seconds
	}
	return m, nil
}

func (m measurement) printCosts() {
	var parts []string
	var total float64
	for _, process := range m.cpu {
		total += process.seconds
		parts = append(parts, fmt.Sprintf("%s %.3f", process.name, 1000*process.seconds/float64(m.deliveries)))
	}
	if len(parts) > 0 {
		fmt.Printf("  CPU seconds for 1,000 deliveries: %s; %.2f cores busy for %.1f s\n", strings.Join(parts, ", "), total/m.elapsed.Seconds(), m.elapsed.Seconds())
	}
	parts, total = nil, 0
	for _, resource := range slices.Sorted(maps.Keys(m.writes)) {
		if rate := m.writes[resource]; rate > 0 {
			total += rate
			parts = append(parts, fmt.Sprintf("%s %.1f", resource, rate))
		}
	}
	fmt.Printf("  API server writes a second, by all clients: %.1f (target: 20) %s; %s\n", total, verdict(total <= 20), strings.Join(parts, ", "))
}

var writeCount = regexp.MustCompile(`^apiserver_request_total\{.*[{,]resource="(\w+)".*verb="(?:POST|PUT|PATCH|APPLY|DELETE|DELETECOLLECTION)".*\} (\S+)$`)

// apiWrites returns the API server's own count of requests to write, by resource. It includes those
// that failed, and the reviews of tokens and permissions, which store nothing.
func (r *rig) apiWrites(ctx context.Context) (map[string]float64, error) {
	api, err := discovery.NewDiscoveryClientForConfig(r.cluster.Config)
	if err != nil {
		return nil, err
	}
	metrics, err := api.RESTClient().Get().AbsPath("/metrics").DoRaw(ctx)
	if err != nil {
		return nil, fmt.Errorf("reading the API server's metrics: %w", err)
	}
	writes := map[string]float64{}
	for line := range strings.Lines(string(metrics)) {
		if match := writeCount.FindStringSubmatch(strings.TrimSpace(line)); match != nil {
			count, err := strconv.ParseFloat(match[2], 64)
			if err != nil {
				return nil, fmt.Errorf("reading the API server's metric %s: %w", match[0], err)
			}
			writes[match[1]] += count
		}
	}
	if len(writes) == 0 {
		return nil, errors.New("the API server's metrics count no write in apiserver_request_total")
	}
	return writes, nil
}

// profile starts a CPU profile of the dispatcher if --profile asks for it, and returns a function
// that waits for its end. One that fails is reported, but does not cost the measurement.
func (r *rig) profile(ctx context.Context, opts databaseOptions, name string) (wait func()) {
	if opts.profileDir == "" {
		return func() {}
	}
	file, done := filepath.Join(opts.profileDir, name+".pprof"), make(chan error, 1)
	go func() {
		url := fmt.Sprintf("%s/debug/pprof/profile?seconds=%d", r.operator.Profilers["dispatcher"], opts.profileSeconds)
		profile, err := call(ctx, http.MethodGet, url, "", "")
		if err == nil {
			err = errors.Join(os.MkdirAll(opts.profileDir, 0o750), os.WriteFile(file, profile.body, 0o600))
		}
		done <- err
	}()
	return func() {
		if err := <-done; err != nil {
			fmt.Fprintf(os.Stderr, "There is no profile %s: %v\n", file, err)
			return
		}
		fmt.Println("profile: go tool pprof -top bin/outhook", file)
	}
}
