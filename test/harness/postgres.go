package harness

import (
	"context"
	"net/http"
	"sync"

	"github.com/jackc/pgx/v5"

	"outhook.dev/outhook/hack/localcluster"
)

// startSharedPostgres runs when the first test asks for a database. Nothing crashes this server,
// so it need not sync.
var startSharedPostgres = sync.OnceValue(func() (err error) {
	options := localcluster.PostgresOptions{Settings: []string{"fsync = off", "max_connections = 500"}}
	suite.postgres, err = localcluster.StartPostgres(context.Background(), suite.dir, options)
	return err
})

// Postgres returns the URL of an empty database, on a server that the suite shares.
func (e *Env) Postgres() (url string) {
	e.t.Helper()
	e.Must(startSharedPostgres())
	url, err := suite.postgres.NewDatabase(e.t.Context())
	e.Must(err)
	e.t.Cleanup(func() {
		ctx, cancel := context.WithTimeout(context.Background(), Patience)
		defer cancel()
		if err := suite.postgres.DropDatabase(ctx, url); err != nil {
			e.t.Error(err)
		}
	})
	return url
}

// OwnPostgres starts a server that the test may disturb, with these lines in its postgresql.conf.
func (e *Env) OwnPostgres(settings ...string) *localcluster.Postgres {
	e.t.Helper()
	return e.startPostgres(localcluster.PostgresOptions{Settings: settings})
}

// ReplicatedPostgres is [Env.OwnPostgres] with a synchronous standby.
func (e *Env) ReplicatedPostgres(settings ...string) *localcluster.Postgres {
	e.t.Helper()
	return e.startPostgres(localcluster.PostgresOptions{Settings: settings, Standby: true})
}

func (e *Env) startPostgres(options localcluster.PostgresOptions) *localcluster.Postgres {
	e.t.Helper()
	server, err := localcluster.StartPostgres(e.t.Context(), e.t.TempDir(), options)
	e.t.Cleanup(func() {
		if e.t.Failed() && err == nil {
			e.t.Log(server.LogTail())
		}
		if err := server.Close(); err != nil {
			e.t.Error(err)
		}
	})
	e.Must(err)
	return server
}

// PgBouncer starts a pooler in transaction mode in front of a database, and returns the URL that
// leads through it.
func (e *Env) PgBouncer(url string, settings ...string) string {
	e.t.Helper()
	bouncer, err := localcluster.StartPgBouncer(e.t.Context(), e.t.TempDir(), url, settings...)
	e.t.Cleanup(func() {
		if e.t.Failed() && err == nil {
			e.t.Log(bouncer.LogTail())
		}
		if err := bouncer.Close(); err != nil {
			e.t.Error(err)
		}
	})
	e.Must(err)
	return bouncer.URL
}

// SQL connects to a database until the test ends.
func (e *Env) SQL(url string) *pgx.Conn {
	e.t.Helper()
	conn, err := pgx.Connect(e.t.Context(), url)
	e.Must(err)
	e.t.Cleanup(func() { _ = conn.Close(context.Background()) }) // The test may have cut it.
	return conn
}

// Database gives a dispatcher the database store; a controller ignores it. Unless it is [Unready],
// the dispatcher is returned once the store answers.
func Database(url string) Option {
	return func(c *roleConfig) { c.databaseURL = url }
}

// WaitDatabase waits until a dispatcher serves the history from its database.
func (e *Env) WaitDatabase(role *Role) {
	e.t.Helper()
	token := e.DeliveriesToken("list")
	e.Eventually(func() error {
		status, header, body := e.callHistory(role, token, "GET ?limit=1")
		store := header.Get("Outhook-Store")
		return Expect(status == http.StatusOK && store == "database", "the history answered %d from the store %q: %s", status, store, body)
	})
}
