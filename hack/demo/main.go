// Command demo shows Outhook delivering a signed webhook, and its portal, on a real control plane of
// its own that listens on loopback only. Start it with "make run".
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/go-logr/logr"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"outhook.dev/outhook/hack/localcluster"
)

type options struct {
	once, stream, database bool
	binary                 string
}

func main() {
	var opts options
	flag.BoolVar(&opts.once, "once", false, "exit after the verified deliveries")
	flag.BoolVar(&opts.stream, "stream", false, "put a NATS JetStream server in front of etcd")
	flag.BoolVar(&opts.database, "database", false, "keep deliveries in PostgreSQL, and show a backlog, a crash and the log")
	flag.StringVar(&opts.binary, "outhook", localcluster.DefaultBinary(), "the binary to run")
	flag.Parse()
	if flag.NArg() > 0 {
		fmt.Fprintf(os.Stderr, "unexpected argument %q\n", flag.Arg(0))
		flag.Usage()
		os.Exit(2)
	}
	log.SetLogger(logr.Discard())

	// Signals stay caught to the end, so that neither a second Ctrl-C nor a closed pipe on standard
	// output cuts the clean-up short.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGQUIT)
	err := run(ctx, opts)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "The demo failed:", err)
		os.Exit(1)
	}
}

func run(interrupt context.Context, opts options) (err error) {
	ctx, abort := context.WithCancelCause(interrupt)
	defer abort(nil)

	s := &stack{abort: abort}
	defer func() {
		step("Stopping")
		err = errors.Join(err, s.stop())
	}()

	err = play(ctx, s, opts)
	switch {
	case err == nil:
		return nil
	case interrupt.Err() != nil && opts.once:
		return errors.New("interrupted before the deliveries were verified")
	case interrupt.Err() != nil:
		return nil
	case ctx.Err() != nil:
		err = context.Cause(ctx)
	}
	fmt.Fprint(os.Stderr, s.logs())
	return err
}

func play(ctx context.Context, s *stack, opts options) error {
	if err := s.start(ctx, opts); err != nil {
		return err
	}
	if err := tour(ctx, s); err != nil {
		return err
	}
	if opts.database {
		if err := databaseTour(ctx, s); err != nil {
			return err
		}
	}
	if err := portalTour(ctx, s); err != nil {
		return err
	}
	if !opts.once {
		invite(s)
	}
	if err := showLink(ctx, s, opts.once); err != nil || opts.once {
		return err
	}
	fmt.Printf("\nLogs are in %s. Ctrl-C stops everything and removes that folder.\n\n", s.dir)
	<-ctx.Done()
	return ctx.Err()
}

// step announces what happens next.
func step(title string) {
	fmt.Printf("\n==> %s\n", title)
}
