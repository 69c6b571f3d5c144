package localcluster

import (
	"context"
	"errors"
	"os"
)

func (p *Postgres) addStandby(ctx context.Context) (err error) {
	if p.standby, err = p.newServer(p.programs, "postgres-2"); err != nil {
		return err
	}
	// The standby inherits these, so that after a failover no commit returns without a standby either.
	// wal_keep_size lets a standby catch up after its primary's restart.
	err = p.Admin(ctx, "ALTER SYSTEM SET synchronous_standby_names = '*'", "ALTER SYSTEM SET wal_keep_size = '256MB'",
		"ALTER SYSTEM SET wal_retrieve_retry_interval = '100ms'", "SELECT pg_reload_conf()")
	if err != nil {
		return err
	}
	return p.rebuildStandby(ctx)
}

// Standby returns the server that is the standby now, or nil.
func (p *Postgres) Standby() *PostgresServer { return p.standby }

// Failover kills the primary and promotes the standby. The old primary then becomes the standby,
// from a new copy. Commits wait until it has caught up, which is when Failover returns.
func (p *Postgres) Failover(ctx context.Context) error {
	if p.standby == nil {
		return errors.New("there is no standby to fail over to; set PostgresOptions.Standby")
	}
	p.Kill()
	p.PostgresServer, p.standby = p.standby, p.PostgresServer
	if err := p.Admin(ctx, "SELECT pg_promote()"); err != nil {
		return err
	}
	return p.rebuildStandby(ctx)
}

func (p *Postgres) rebuildStandby(ctx context.Context) error {
	if err := os.RemoveAll(p.standby.data); err != nil {
		return err
	}
	// The copy's own connection for the log would count as a synchronous standby, so it fetches the log at the end.
	err := p.run(ctx, "pg_basebackup", "--dbname", p.adminURL, "--pgdata", p.standby.data,
		"--write-recovery-conf", "--checkpoint", "fast", "--wal-method", "fetch", "--no-sync", "--no-manifest")
	if err != nil {
		return err
	}
	if err := p.standby.Start(ctx); err != nil {
		return err
	}
	return p.await(ctx, "SELECT EXISTS (SELECT FROM pg_stat_replication WHERE sync_state = 'sync' AND state = 'streaming')")
}
