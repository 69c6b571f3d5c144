// Command bench measures bin/outhook on a real control plane of its own, on loopback. Start it with
// "make bench". A scenario is a function in a file of its own, listed in scenarios; each gets a
// fresh rig, and fails if an accepted event does not arrive with a valid signature.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"path"
	"runtime"
	"strings"
	"syscall"
	"time"

	"github.com/go-logr/logr"
	"github.com/spf13/pflag"
	"sigs.k8s.io/controller-runtime/pkg/log"
)

type scenario struct {
	name, about string
	run         scenarioFunc
}

type scenarioFunc func(context.Context, *rig, options) error

var scenarios = []scenario{
	{"resource", "the resource path against a bare client, and the cost of the schema", resourcePath},
	{"sustained", "50,000 events to a healthy endpoint, and the stored objects meanwhile", sustained},
	{"stream", "the stream path against bare signed POSTs, to 1, 100 and 1,000 Webhooks", streamPath},
	{"sync", "the stream path with sync_interval: always, for single events and arrays", streamSynced},
	{"latency", "publish to receipt at 50/s on the resource path, alone and beside 100 hung endpoints", resourceLatency},
	{"stream-latency", "the same on the stream path", streamLatency},
	{"scale", "time per delivery on the resource path, with ten times the backlog or the Webhooks", scale},
	{"memory", "both roles idle, and with 1,000 Webhooks and 50,000 deliveries", memory},
	{"source-memory", "the controller with a WebhookSource that watches 10,000 Pods", sourceMemory},
	{"full-small", "both roles at the default caps, with events of 8 KiB, and through restarts", fullOfSmall},
	{"full-large", "the same with events of 512 KiB, all in flight", fullOfLarge},
	{"stream-memory", "the dispatcher with up to 1,000,000 messages waiting", streamMemory},
	{"stream-large", "the dispatcher with 160 hung Webhooks whose events of 512 KiB wait in the stream", streamLarge},
	{"database", "single events through PostgreSQL to one Webhook, against bare signed POSTs", onDatabase(databaseSingle)},
	{"database-retries", "the same, while one first attempt in ten fails and is retried after 200 ms", onDatabase(databaseRetries)},
	{"database-spread", "the same, spread over --webhooks, of which one in a hundred hangs", onDatabase(databaseSpread)},
	{"database-arrays", "arrays of 100 events", onDatabase(databaseArrays)},
	{"database-fanout", "single events that each match 10 Webhooks", onDatabase(databaseFanout)},
	{"database-held", "single events, while another client holds a transaction open", onDatabase(databaseHeld)},
	{"database-latency", "publish to receipt at 50/s", onDatabase(databaseLatency)},
	{"database-drain", "draining --backlog events after an outage, and the dispatcher's memory", onDatabase(databaseDrain)},
	{"database-sustained", "the last tenth of --duration at full speed against the first", onDatabase(databaseSustained)},
	{"database-log", "each kind of log query at --log-deliveries, and at a tenth of that", onDatabase(databaseLog(nil))},
	{"portal", "a tenant's lists and creates, and the portal's memory, among 100 Webhooks and among --webhooks", portalRequests},
}

type options struct {
	events     int // 0 leaves it to the scenario
	publishers int
	ids        bool
	interval   time.Duration
	timeout    time.Duration
	database   databaseOptions
}

func main() {
	var opts options
	pflag.IntVar(&opts.events, "events", 0, "Events to publish or, in portal, requests for each list. Defaults to each scenario's own number.")
	pflag.IntVar(&opts.publishers, "publishers", 32, "Publishers, each with one request in flight.")
	pflag.BoolVar(&opts.ids, "ids", false, "Give each event an id, which keeps its delivery for 60 s. The database scenarios always do.")
	pflag.DurationVar(&opts.interval, "interval", 5*time.Second, "Time between the samples of a series.")
	pflag.DurationVar(&opts.timeout, "timeout", 30*time.Minute, "The most time for one scenario.")
	opts.database.addFlags(pflag.CommandLine)
	pflag.Usage = usage
	pflag.Parse()
	chosen, err := choose(pflag.Args())
	if opts.events < 0 || opts.publishers < 1 || opts.interval <= 0 || opts.timeout <= 0 {
		err = errors.New("--events, --publishers, --interval and --timeout must be positive")
	}
	if err = errors.Join(err, opts.database.validate()); err != nil {
		fmt.Fprintln(os.Stderr, err)
		usage()
		os.Exit(2)
	}
	log.SetLogger(logr.Discard())

	// Signals stay caught to the end, so that nothing cuts the clean-up short.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()

	fmt.Printf("%s/%s, %d CPUs, %s\n", runtime.GOOS, runtime.GOARCH, runtime.NumCPU(), runtime.Version())
	var failed []string
	for _, s := range chosen {
		fmt.Printf("\n==> %s\n", s.name)
		if err := s.measure(ctx, opts); err != nil {
			fmt.Fprintf(os.Stderr, "Scenario %s failed: %v\n", s.name, err)
			failed = append(failed, s.name)
		}
		if ctx.Err() != nil {
			break
		}
	}
	if len(failed) > 0 {
		fmt.Fprintf(os.Stderr, "\nFailed: %s\n", strings.Join(failed, ", "))
		os.Exit(1)
	}
}

func usage() {
	fmt.Fprintf(os.Stderr, "Usage: bench [flags] [scenario...]\n\n%s\nScenarios, all by default; a pattern such as 'database*' picks several:\n", pflag.CommandLine.FlagUsages())
	for _, s := range scenarios {
		fmt.Fprintf(os.Stderr, "  %-19s %s\n", s.name, s.about)
	}
}

// choose returns the scenarios that the patterns match, such as "database*".
func choose(patterns []string) ([]scenario, error) {
	if len(patterns) == 0 {
		patterns = []string{"*"}
	}
	var chosen []scenario
	for _, pattern := range patterns {
		before := len(chosen)
		for _, s := range scenarios {
			if matches, _ := path.Match(pattern, s.name); matches { // A malformed pattern matches nothing.
				chosen = append(chosen, s)
			}
		}
		if len(chosen) == before {
			return nil, fmt.Errorf("there is no scenario %q", pattern)
		}
	}
	return shareRowsWithLog(chosen), nil
}

func (s scenario) measure(ctx context.Context, opts options) (err error) {
	ctx, cancel := context.WithTimeoutCause(ctx, opts.timeout, fmt.Errorf("not done within --timeout %s", opts.timeout))
	defer cancel()
	ctx, abort := context.WithCancelCause(ctx)
	defer abort(nil)

	r := &rig{abort: abort, ledger: newLedger()}
	defer func() { err = errors.Join(err, r.stop()) }()
	if err = r.start(ctx); err == nil {
		err = s.run(ctx, r, opts)
	}
	if err == nil {
		err = r.ledger.settle(ctx)
	}
	// An abort fails the scenario even if it came too late to interrupt anything.
	if err = errors.Join(context.Cause(ctx), err); err != nil {
		fmt.Fprint(os.Stderr, r.logs())
	}
	return err
}
