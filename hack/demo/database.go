package main

import (
	"context"
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"k8s.io/apimachinery/pkg/util/wait"

	"outhook.dev/outhook/hack/localcluster"
)

const (
	backlog        = 5000
	eventsPerArray = 1000
	// cancelledEvent and soughtEvent are two of the backlog's ids.
	cancelledEvent = "order-7"
	soughtEvent    = "order-1234"
)

// databaseTour shows what the database adds: a backlog that etcd never sees, and a log of all of it.
func databaseTour(ctx context.Context, s *stack) error {
	return perform(ctx, s, allowPlugin, buildBacklog, crashDatabase, drainBacklog, searchLog)
}

// allowPlugin makes the token that the plugin needs, as the dispatcher takes no client certificate.
func allowPlugin(ctx context.Context, s *stack) (err error) {
	err = s.cluster.KubectlEach(ctx,
		[]string{"apply", "-f", filepath.Join(localcluster.Root(), "config", "rbac", "users", "edit.yaml")},
		[]string{"create", "serviceaccount", "support"},
		[]string{"create", "rolebinding", "support", "--clusterrole", "outhook-edit", "--serviceaccount", namespace + ":support"},
	)
	if err != nil {
		return err
	}
	s.pluginToken, err = s.kubectl(ctx, "create", "token", "support", "--duration", "24h")
	return err
}

func buildBacklog(ctx context.Context, s *stack) error {
	step(fmt.Sprintf("Suspending the Webhook, and publishing %d events that wait in PostgreSQL", backlog))
	if err := s.plugin(ctx, "suspend", sampleWebhook); err != nil {
		return err
	}
	if err := s.await(ctx, "wh/"+sampleWebhook, "condition=Disabled"); err != nil {
		return err
	}
	s.receiver.quiet.Store(true)
	began := time.Now()
	for first := 0; first < backlog; first += eventsPerArray {
		events := make([]string, eventsPerArray)
		for i := range events {
			events[i] = fmt.Sprintf(`{"type":"order.paid","id":"order-%d","subject":"customer-%d","data":{"order":%[1]d}}`, first+i, i%100)
		}
		if _, err := s.post(ctx, namespace, "["+strings.Join(events, ",")+"]"); err != nil {
			return err
		}
	}
	fmt.Printf("    %d events were committed in %s\n", backlog, time.Since(began).Round(time.Millisecond))

	step("Cancelling one of them")
	return s.plugin(ctx, "cancel", "--event-id", cancelledEvent, "--webhook", sampleWebhook)
}

func crashDatabase(ctx context.Context, s *stack) error {
	step("Killing PostgreSQL, and starting it again")
	s.postgres.Kill()
	return s.postgres.Start(ctx)
}

func drainBacklog(ctx context.Context, s *stack) error {
	step("Resuming the Webhook")
	if err := s.plugin(ctx, "resume", sampleWebhook); err != nil {
		return err
	}
	const want = backlog - 1
	err := wait.PollUntilContextTimeout(ctx, 20*time.Millisecond, patience, true, func(context.Context) (bool, error) {
		return s.receiver.quietCount() >= want, nil
	})
	if err != nil {
		return fmt.Errorf("%d of %d events have arrived: %w", s.receiver.quietCount(), want, err)
	}
	if _, sent := s.receiver.quietIDs.Load(cancelledEvent); sent {
		return fmt.Errorf("%s was cancelled, and has arrived all the same", cancelledEvent)
	}
	s.receiver.quiet.Store(false)
	fmt.Printf("    receiver: %d events, each with a verified signature\n", want)
	return s.await(ctx, "wh/"+sampleWebhook, "jsonpath={.status.stats.pending}=0")
}

func searchLog(ctx context.Context, s *stack) error {
	step("Asking the log: did that event arrive, what did that customer get, and what has failed?")
	for _, args := range [][]string{
		{"inspect", soughtEvent},
		{"deliveries", "--subject", "customer-34", "--limit", "3"},
		{"deliveries", "--phase", "Failed"},
	} {
		if err := s.plugin(ctx, args...); err != nil {
			return err
		}
	}
	objects, err := s.kubectl(ctx, "get", "whd", "-o", "name")
	if err != nil {
		return fmt.Errorf("%w\n%s", err, objects)
	}
	step(fmt.Sprintf("Stored: %d events outlived a crash and can be searched, with %d deliveries in etcd", backlog, strings.Count(objects, "\n")))
	return nil
}

// plugin runs "kubectl outhook", and prints the command with its output.
func (s *stack) plugin(ctx context.Context, args ...string) error {
	line := "kubectl outhook " + strings.Join(args, " ")
	fmt.Println("$", line)
	cmd := s.pluginCommand(ctx, append(args, "--token", strings.TrimSpace(s.pluginToken))...)
	cmd.Env = append(cmd.Env, "OUTHOOK_DISPATCHER_URL="+s.operator.IngestURL)
	out, err := cmd.CombinedOutput()
	fmt.Print(string(out))
	if err != nil {
		return fmt.Errorf("%s: %w", line, err)
	}
	return nil
}

func databaseIdeas(s *stack) []idea {
	return []idea{
		{"Find any event in the log", fmt.Sprintf(`%q inspect order-4321 --dispatcher-url %s --token "$(kubectl create token support)"`, s.operator.Binary, s.operator.IngestURL)},
		{"Look at the tables, if you have psql", fmt.Sprintf(`psql '%s' -c '\dt outhook.*'`, s.postgres.URL)},
	}
}
