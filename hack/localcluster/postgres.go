package localcluster

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"

	"github.com/jackc/pgx/v5"
)

const (
	// postgresRole is the role in every URL that is handed out, and the name of its first database.
	postgresRole = "app"
	superuser    = "postgres"
)

// PostgresOptions configures a PostgreSQL server.
type PostgresOptions struct {
	// Settings are lines for postgresql.conf, such as "shared_buffers = 1GB". Without any, fsync
	// and synchronous_commit are on.
	Settings []string
	// Standby adds a synchronous standby, for [Postgres.Failover].
	Standby bool
}

// Postgres is a PostgreSQL server on loopback, perhaps with a standby. The methods of the embedded
// server act on the primary.
type Postgres struct {
	*PostgresServer
	// URL is for a role that has a password, is no superuser, and owns the database. With a
	// standby it names both servers, and asks for the one that takes writes.
	URL string

	standby                 *PostgresServer
	home                    *home
	addresses               []string
	password, adminPassword string
	databases               atomic.Int64
}

// StartPostgres returns once the server takes connections. It keeps its data under dir. Under root
// the server runs as the user nobody, and if that user cannot reach dir, the data goes to a
// temporary folder. Call Close whether or not it succeeds.
func StartPostgres(ctx context.Context, dir string, options PostgresOptions) (*Postgres, error) {
	p := &Postgres{password: rand.Text(), adminPassword: rand.Text()}
	programs, err := findPrograms("postgres")
	if err != nil {
		return p, err
	}
	if p.home, err = newHome(dir, "postgres-"); err != nil {
		return p, err
	}
	if p.PostgresServer, err = p.newServer(programs, "postgres"); err != nil {
		return p, err
	}
	if err := p.initialize(ctx, options.Settings); err != nil {
		return p, err
	}
	if options.Standby {
		if err := p.addStandby(ctx); err != nil {
			return p, err
		}
	}
	p.URL = p.urlOf(postgresRole)
	return p, nil
}

func (p *Postgres) newServer(programs programs, name string) (*PostgresServer, error) {
	address, err := FreeAddress()
	if err != nil {
		return nil, err
	}
	p.addresses = append(p.addresses, address)
	return &PostgresServer{
		Address: address, name: name, programs: programs, home: p.home, data: filepath.Join(p.home.dir, name),
		adminURL: fmt.Sprintf("postgres://%s:%s@%s/postgres?sslmode=disable", superuser, p.adminPassword, address),
	}, nil
}

func (p *Postgres) initialize(ctx context.Context, settings []string) error {
	passwordFile, err := p.home.write("password", p.adminPassword)
	if err != nil {
		return err
	}
	err = p.run(ctx, "initdb", "--pgdata", p.data, "--username", superuser, "--pwfile", passwordFile,
		"--auth", "scram-sha-256", "--encoding", "UTF8", "--locale", "C", "--no-sync")
	if err != nil {
		return err
	}
	path := filepath.Join(p.data, "postgresql.conf")
	config, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	config = fmt.Appendf(config, "listen_addresses = '127.0.0.1'\nunix_socket_directories = ''\n%s\n", strings.Join(settings, "\n"))
	if err := os.WriteFile(path, config, 0o600); err != nil {
		return err
	}
	if err := p.Start(ctx); err != nil {
		return err
	}
	return p.Admin(ctx,
		fmt.Sprintf("CREATE ROLE %s LOGIN PASSWORD '%s'", postgresRole, p.password),
		fmt.Sprintf("CREATE DATABASE %[1]s OWNER %[1]s", postgresRole))
}

func (p *Postgres) urlOf(database string) string {
	url := fmt.Sprintf("postgres://%s:%s@%s/%s?sslmode=disable", postgresRole, p.password, strings.Join(p.addresses, ","), database)
	if p.standby != nil {
		url += "&target_session_attrs=read-write"
	}
	return url
}

// NewDatabase makes another empty database that the same role owns, and returns its URL.
func (p *Postgres) NewDatabase(ctx context.Context) (url string, err error) {
	name := fmt.Sprint(postgresRole, p.databases.Add(1))
	return p.urlOf(name), p.Admin(ctx, fmt.Sprintf("CREATE DATABASE %s OWNER %s", name, postgresRole))
}

// DropDatabase removes one that NewDatabase made, even while it is in use.
func (p *Postgres) DropDatabase(ctx context.Context, url string) error {
	config, err := pgx.ParseConfig(url)
	if err != nil {
		return err
	}
	return p.Admin(ctx, "DROP DATABASE "+pgx.Identifier{config.Database}.Sanitize()+" WITH (FORCE)")
}

// Close ends the servers, in whatever state they are, and removes their data.
func (p *Postgres) Close() error {
	var errs []error
	for _, server := range []*PostgresServer{p.standby, p.PostgresServer} {
		if server != nil {
			errs = append(errs, server.quit())
		}
	}
	return errors.Join(append(errs, p.home.remove())...)
}

// Dump returns the statements that make a schema of URL's database again, with its rows, for any
// owner. They need no psql.
func (p *Postgres) Dump(ctx context.Context, schema string) (string, error) {
	path := filepath.Join(p.home.dir, "dump.sql")
	if err := p.run(ctx, "pg_dump", "--dbname", p.URL, "--schema", schema, "--file", path, "--no-owner", "--no-privileges", "--column-inserts"); err != nil {
		return "", err
	}
	dump, err := os.ReadFile(path)
	return notPortable.ReplaceAllString(string(dump), ""), err
}

// notPortable matches a dump's comments and blank lines, psql's own commands, and a setting that
// PostgreSQL 15 lacks.
var notPortable = regexp.MustCompile(`(?m)^(--.*|\\(un)?restrict .*|SET transaction_timeout .*|)\n`)
