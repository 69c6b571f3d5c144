package localcluster

import (
	"context"
	"errors"
	"fmt"
	"net"
	"path/filepath"
	"syscall"
	"time"

	"github.com/jackc/pgx/v5"
	"k8s.io/apimachinery/pkg/util/wait"
)

// PostgresServer is one postmaster and its children. It keeps its address and its data across a Start.
type PostgresServer struct {
	// Address is the host:port that it listens on.
	Address string

	name, data, adminURL string
	programs             programs
	home                 *home
	process              *Process
}

// Start runs the server again after it was stopped or killed, and waits until it takes connections.
func (s *PostgresServer) Start(ctx context.Context) error {
	_, port, _ := net.SplitHostPort(s.Address)
	cmd := s.home.command(context.WithoutCancel(ctx), s.programs, "postgres", "-D", s.data, "-p", port)
	process, err := StartProcess(s.name, cmd, s.logPath())
	if err != nil {
		return err
	}
	s.process = process
	return s.await(ctx, "SELECT true")
}

// Stop shuts the server down cleanly, ending its sessions.
func (s *PostgresServer) Stop() error { return s.shutDown(syscall.SIGINT) }

// quit skips the checkpoint. Unlike Kill, it lets the server give back its shared memory.
func (s *PostgresServer) quit() error { return s.shutDown(syscall.SIGQUIT) }

func (s *PostgresServer) shutDown(signal syscall.Signal) error {
	if s.process == nil || s.Resume() != nil || s.process.Signal(signal) != nil {
		return nil // It is not running.
	}
	select {
	case <-s.process.Done():
		return s.process.Err()
	case <-time.After(stopTimeout):
		s.Kill()
		return fmt.Errorf("%s was killed: still running %s after the signal to stop", s.name, stopTimeout)
	}
}

// Kill ends all of the server's processes as a crash would, and waits until they are gone.
func (s *PostgresServer) Kill() {
	// The postmaster is frozen first, or it would replace its children.
	if s.Pause() == nil {
		for s.signalChildren(syscall.SIGKILL) > 0 {
			time.Sleep(time.Millisecond)
		}
	}
	s.process.Kill()
}

// Pause freezes all of the server's processes. Connections stay open, and nothing answers.
func (s *PostgresServer) Pause() error { return s.signalAll(syscall.SIGSTOP) }

// Resume undoes Pause.
func (s *PostgresServer) Resume() error { return s.signalAll(syscall.SIGCONT) }

func (s *PostgresServer) signalAll(signal syscall.Signal) error {
	if err := s.process.Signal(signal); err != nil {
		return fmt.Errorf("%s: %w", s.name, err)
	}
	s.signalChildren(signal)
	return nil
}

// signalChildren returns how many there were. Each child starts a session of its own, so a signal
// to the process group would miss them.
func (s *PostgresServer) signalChildren(signal syscall.Signal) int {
	pids := children(s.process.PID())
	for _, pid := range pids {
		_ = syscall.Kill(pid, signal) // It may have just ended.
	}
	return len(pids)
}

// SetReadOnly makes the server refuse writes, in open sessions too, or take them again. The setting
// outlasts a restart.
func (s *PostgresServer) SetReadOnly(ctx context.Context, readOnly bool) error {
	err := s.Admin(ctx, fmt.Sprint("ALTER SYSTEM SET default_transaction_read_only = ", readOnly), "SELECT pg_reload_conf()")
	if err != nil {
		return err
	}
	return s.await(ctx, fmt.Sprint("SELECT current_setting('default_transaction_read_only')::bool = ", readOnly))
}

// CutConnections ends every session but the superuser's.
func (s *PostgresServer) CutConnections(ctx context.Context) error {
	return s.Admin(ctx, "SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity WHERE usename = '"+postgresRole+"'")
}

// Admin runs statements as the superuser, one at a time, in the database "postgres".
func (s *PostgresServer) Admin(ctx context.Context, statements ...string) error {
	conn, err := pgx.Connect(ctx, s.adminURL+"&default_transaction_read_only=off")
	if err != nil {
		return err
	}
	for _, statement := range statements {
		if _, err := conn.Exec(ctx, statement); err != nil {
			return errors.Join(fmt.Errorf("%s: %w", s.name, err), conn.Close(ctx))
		}
	}
	return conn.Close(ctx)
}

// PID returns the process ID of the postmaster.
func (s *PostgresServer) PID() int { return s.process.PID() }

// PIDs returns the process IDs of the postmaster and its present children.
func (s *PostgresServer) PIDs() []int { return append([]int{s.PID()}, children(s.PID())...) }

// Log returns all that the server has logged so far.
func (s *PostgresServer) Log() string { return readLog(s.logPath()) }

// LogTail returns the last lines of the log, under a heading.
func (s *PostgresServer) LogTail() string { return tail(s.logPath()) }

func (s *PostgresServer) logPath() string { return filepath.Join(s.home.dir, s.name+".log") }

func (s *PostgresServer) await(ctx context.Context, query string) error {
	return awaitTrue(ctx, s.process, s.adminURL, query)
}

// run runs one of PostgreSQL's tools to its end.
func (s *PostgresServer) run(ctx context.Context, tool string, args ...string) error {
	if output, err := s.home.command(ctx, s.programs, tool, args...).CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", tool, err, output)
	}
	return nil
}

// awaitTrue waits until query gives true on a new connection to url, or until server exits.
func awaitTrue(ctx context.Context, server *Process, url, query string) error {
	var last error
	err := wait.PollUntilContextTimeout(ctx, 20*time.Millisecond, readyTimeout, true, func(ctx context.Context) (ok bool, _ error) {
		var conn *pgx.Conn
		if conn, last = pgx.Connect(ctx, url); last == nil {
			last = errors.Join(conn.QueryRow(ctx, query, pgx.QueryExecModeSimpleProtocol).Scan(&ok), conn.Close(ctx))
		}
		return ok, server.Err()
	})
	if err != nil {
		return fmt.Errorf("waiting for %s (%s): %w\n%s", server.name, query, errors.Join(err, last), server.LogTail())
	}
	return nil
}
