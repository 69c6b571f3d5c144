package localcluster

import (
	"context"
	"fmt"
	"net"
	"path/filepath"
	"strings"

	"github.com/jackc/pgx/v5"
)

// PgBouncer is a connection pooler in transaction mode, on loopback.
type PgBouncer struct {
	*Process
	// URL leads through it to the database that it was started for.
	URL string

	home *home
}

// StartPgBouncer returns once a query passes through it to the database at url. Its files go where
// those of [StartPostgres] would. Settings are lines for its [pgbouncer] section. Call Close whether
// or not it succeeds.
func StartPgBouncer(ctx context.Context, dir, url string, settings ...string) (*PgBouncer, error) {
	b := &PgBouncer{}
	target, err := pgx.ParseConfig(url)
	if err != nil {
		return b, err
	}
	programs, err := findPrograms("pgbouncer")
	if err != nil {
		return b, err
	}
	address, err := FreeAddress()
	if err != nil {
		return b, err
	}
	if b.home, err = newHome(dir, "pgbouncer-"); err != nil {
		return b, err
	}
	users, err := b.home.write("users", fmt.Sprintf("%q %q\n", target.User, target.Password))
	if err != nil {
		return b, err
	}
	host, port, _ := net.SplitHostPort(address)
	config, err := b.home.write("pgbouncer.ini", fmt.Sprintf(pgBouncerConfig, target.Host, target.Port, host, port, users, strings.Join(settings, "\n")))
	if err != nil {
		return b, err
	}
	cmd := b.home.command(context.WithoutCancel(ctx), programs, "pgbouncer", config)
	if b.Process, err = StartProcess("pgbouncer", cmd, filepath.Join(b.home.dir, "pgbouncer.log")); err != nil {
		return b, err
	}
	b.URL = fmt.Sprintf("postgres://%s:%s@%s/%s?sslmode=disable", target.User, target.Password, address, target.Database)
	return b, awaitTrue(ctx, b.Process, b.URL, "SELECT true")
}

// With server_round_robin, a client's transactions take turns among the sessions, so that one that
// relies on a session's state fails at once, and not only under load.
const pgBouncerConfig = `[databases]
* = host=%s port=%d
[pgbouncer]
listen_addr = %s
listen_port = %s
unix_socket_dir =
auth_type = scram-sha-256
auth_file = %s
pool_mode = transaction
server_round_robin = 1
%s
`

// Close ends the pooler and removes its files.
func (b *PgBouncer) Close() error {
	if b.Process != nil {
		b.Kill()
	}
	return b.home.remove()
}
