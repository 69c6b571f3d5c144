package localcluster

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func startPostgres(t *testing.T, options PostgresOptions) *Postgres {
	t.Helper()
	p, err := StartPostgres(t.Context(), t.TempDir(), options)
	t.Cleanup(func() { must(t, p.Close()) })
	must(t, err)
	return p
}

func connect(t *testing.T, url string) *pgx.Conn {
	t.Helper()
	conn, err := pgx.Connect(t.Context(), url)
	must(t, err)
	t.Cleanup(func() { _ = conn.Close(context.Background()) })
	return conn
}

func execute(t *testing.T, conn *pgx.Conn, statement string) error {
	t.Helper()
	_, err := conn.Exec(t.Context(), statement)
	return err
}

func wantTrue(t *testing.T, conn *pgx.Conn, query string) {
	t.Helper()
	var ok bool
	must(t, conn.QueryRow(t.Context(), query, pgx.QueryExecModeSimpleProtocol).Scan(&ok))
	if !ok {
		t.Errorf("%s gives false", query)
	}
}

func TestPostgresSyncsForARoleThatIsNoSuperuser(t *testing.T) {
	p := startPostgres(t, PostgresOptions{Settings: []string{"work_mem = 5MB"}})
	conn := connect(t, p.URL)
	wantTrue(t, conn, "SELECT NOT rolsuper FROM pg_roles WHERE rolname = current_user")
	wantTrue(t, conn, "SELECT current_setting('fsync') = 'on' AND current_setting('synchronous_commit') = 'on'")
	wantTrue(t, conn, "SELECT current_setting('work_mem') = '5MB'")
}

func TestPostgresKeepsItsDataThroughEachFault(t *testing.T) {
	ctx, p := t.Context(), startPostgres(t, PostgresOptions{})
	conn := connect(t, p.URL)
	must(t, execute(t, conn, "CREATE TABLE rows AS SELECT 1 AS n"))

	must(t, p.SetReadOnly(ctx, true))
	if refusal, ok := errors.AsType[*pgconn.PgError](execute(t, conn, "DELETE FROM rows")); !ok || refusal.Code != "25006" {
		t.Errorf("a read-only server answered %v", refusal)
	}
	must(t, p.SetReadOnly(ctx, false))
	must(t, execute(t, conn, "INSERT INTO rows VALUES (2)"))

	must(t, p.Pause())
	brief, cancel := context.WithTimeout(ctx, 200*time.Millisecond)
	defer cancel()
	if conn.Ping(brief) == nil {
		t.Error("a paused server answered")
	}
	must(t, p.Resume())

	for name, fault := range map[string]func() error{
		"cut":  func() error { return p.CutConnections(ctx) },
		"stop": func() error { return errors.Join(p.Stop(), p.Start(ctx)) },
		"kill": func() error { p.Kill(); return p.Start(ctx) },
	} {
		conn := connect(t, p.URL)
		must(t, fault())
		if conn.Ping(ctx) == nil {
			t.Errorf("a connection outlived the %s", name)
		}
		wantTrue(t, connect(t, p.URL), "SELECT count(*) = 2 FROM rows")
	}
}

func TestTheSameURLFindsEveryCommitAfterEachFailover(t *testing.T) {
	p := startPostgres(t, PostgresOptions{Standby: true})
	must(t, execute(t, connect(t, p.URL), "CREATE TABLE ports (port int)"))
	for range 2 {
		must(t, execute(t, connect(t, p.URL), "INSERT INTO ports VALUES (inet_server_port())"))
		must(t, p.Failover(t.Context()))
	}
	wantTrue(t, connect(t, p.URL), "SELECT count(DISTINCT port) = 2 FROM ports")
}

func TestPgBouncerMovesAClientBetweenSessions(t *testing.T) {
	p := startPostgres(t, PostgresOptions{})
	bouncer, err := StartPgBouncer(t.Context(), t.TempDir(), p.URL)
	t.Cleanup(func() { must(t, bouncer.Close()) })
	must(t, err)

	// Two transactions at once make it open two sessions.
	first, second := connect(t, bouncer.URL), connect(t, bouncer.URL)
	must(t, errors.Join(execute(t, first, "BEGIN"), execute(t, second, "BEGIN"), execute(t, first, "END"), execute(t, second, "END")))
	sessions := make([]int, 4)
	for i := range sessions {
		must(t, first.QueryRow(t.Context(), "SELECT pg_backend_pid()", pgx.QueryExecModeSimpleProtocol).Scan(&sessions[i]))
	}
	if slices.Min(sessions) == slices.Max(sessions) {
		t.Errorf("all transactions ran in one session: %v", sessions)
	}
}
