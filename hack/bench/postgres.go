package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"k8s.io/apimachinery/pkg/util/wait"

	"outhook.dev/outhook/hack/localcluster"
)

// startDatabase starts PostgreSQL, and the operator with it, and waits until events are taken.
func (r *rig) startDatabase(ctx context.Context, opts databaseOptions) (err error) {
	if r.postgres, err = localcluster.StartPostgres(ctx, r.dir, localcluster.PostgresOptions{Settings: opts.settings}); err != nil {
		return err
	}
	if err := r.printSettings(ctx, opts.settings); err != nil {
		return err
	}
	for _, args := range [][]string{
		{"create", "role", "log-reader", "--verb", "list", "--resource", "webhookdeliveries.outhook.dev"},
		{"create", "rolebinding", "shop-reads-log", "--role", "log-reader", "--serviceaccount", namespace + ":shop"},
	} {
		if output, err := r.cluster.Kubectl(ctx, args...).CombinedOutput(); err != nil {
			return fmt.Errorf("letting the publisher read the log: %w: %s", err, output)
		}
	}
	r.operator.DispatcherFlags = append([]string{"--database-url", r.postgres.URL}, opts.dispatcherFlags...)
	if err := r.operator.Start(ctx); err != nil {
		return err
	}
	var last error
	err = wait.PollUntilContextTimeout(ctx, 100*time.Millisecond, patience, true, func(ctx context.Context) (bool, error) {
		_, _, last = r.searchLog(ctx, "limit=1")
		return last == nil, nil
	})
	if err != nil {
		return fmt.Errorf("waiting for the dispatcher to reach the database: %w", errors.Join(err, last))
	}
	return nil
}

// printSettings asks the server, so that it prints what is in force.
func (r *rig) printSettings(ctx context.Context, added []string) error {
	conn, err := pgx.Connect(ctx, r.postgres.URL)
	if err != nil {
		return err
	}
	var version, settings string
	err = conn.QueryRow(ctx, `
		SELECT current_setting('server_version'), string_agg(name || '=' || current_setting(name), ' ')
		FROM unnest(ARRAY['fsync', 'synchronous_commit', 'shared_buffers', 'max_wal_size']) AS name`).Scan(&version, &settings)
	if err := errors.Join(err, conn.Close(ctx)); err != nil {
		return err
	}
	rest := "all as initdb leaves it"
	if len(added) > 0 {
		rest = fmt.Sprintf("changed from initdb's: %q", added)
	}
	fmt.Printf("PostgreSQL %s with no standby: %s; %s\n", version, settings, rest)
	return nil
}

// holdTransaction opens a transaction with a snapshot and an id. Until it is released, PostgreSQL
// can remove no row that is deleted or updated.
func (r *rig) holdTransaction(ctx context.Context) (release func() error, err error) {
	conn, err := pgx.Connect(ctx, r.postgres.URL)
	if err != nil {
		return nil, err
	}
	if _, err := conn.Exec(ctx, "BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT pg_current_xact_id()"); err != nil {
		return nil, errors.Join(err, conn.Close(ctx))
	}
	return func() error {
		_, err := conn.Exec(ctx, "COMMIT") // It fails if the transaction has not lasted.
		return errors.Join(err, conn.Close(ctx))
	}, nil
}
