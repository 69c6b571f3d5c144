package harness

import (
	"slices"
	"syscall"

	coordinationv1 "k8s.io/api/coordination/v1"

	"outhook.dev/outhook/hack/localcluster"
)

// StartOperator starts a controller and a dispatcher with the same options.
func (e *Env) StartOperator(options ...Option) (controller, dispatcher *Role) {
	e.t.Helper()
	return e.StartController(options...), e.StartDispatcher(options...)
}

// StartController starts a controller for this namespace and waits until it is ready.
func (e *Env) StartController(options ...Option) *Role {
	e.t.Helper()
	return e.start("controller", options)
}

// StartDispatcher starts a dispatcher for this namespace and waits until it is ready.
func (e *Env) StartDispatcher(options ...Option) *Role {
	e.t.Helper()
	return e.start("dispatcher", options)
}

func (e *Env) start(name string, options []Option) *Role {
	e.t.Helper()
	if e.plane == suite.shared {
		e.t.Fatal("the shared roles already serve this namespace; use harness.NewIsolated")
	}
	config := newRoleConfig(e.plane)
	if !e.plane.private() {
		config.leaseNamespace, config.namespaces = e.Namespace, []string{e.Namespace}
	}
	for _, option := range options {
		option(&config)
	}
	if config.leaseNamespace != "" {
		e.grantLeases()
	}
	streams := name == "dispatcher" && config.natsURL != ""
	if streams {
		config.flags = append(config.flags, "--nats-url", config.natsURL)
	}
	database := name == "dispatcher" && config.databaseURL != ""
	if database {
		config.flags = append(config.flags, "--database-url", config.databaseURL)
	}
	role := e.run(name, config)
	if !config.unready {
		e.Must(role.waitReady())
		switch {
		case database:
			e.WaitDatabase(role)
		case streams:
			e.WaitStream(role)
		}
	}
	return role
}

// run starts a role that ends with the test.
func (e *Env) run(name string, config roleConfig) *Role {
	e.t.Helper()
	role, err := startRole(e.t.Context(), name, suite.dir, config)
	e.Must(err)
	e.roles = append(e.roles, role)
	e.t.Cleanup(func() {
		if err := role.finish(); err != nil {
			e.t.Error(err)
		}
	})
	return role
}

// lastDispatcher returns the one that the test started last, or the shared one, or nil.
func (e *Env) lastDispatcher() *Role {
	for _, role := range slices.Backward(e.roles) {
		if role.IngestURL != "" {
			return role
		}
	}
	return nil
}

// Terminate sends SIGTERM and returns at once; [Env.WaitExit] waits for the end.
func (e *Env) Terminate(role *Role) {
	e.t.Helper()
	e.Eventually(func() error { return Expect(!role.Exited(), "the %s is not running", role.Name) }) // it may be about to restart
	process, _ := role.end()
	e.Must(process.Signal(syscall.SIGTERM))
}

// WaitExit waits until the role has exited, which it must do with code 0.
func (e *Env) WaitExit(role *Role) {
	e.t.Helper()
	e.Eventually(func() error { return Expect(role.Exited(), "the %s is still running", role.Name) })
	if err := role.current().Err(); err != nil {
		e.t.Fatalf("the %s did not exit cleanly: %v", role.Name, err)
	}
}

// Stop ends the role as the kubelet would.
func (e *Env) Stop(role *Role) {
	e.t.Helper()
	e.Terminate(role)
	e.WaitExit(role)
}

// Kill ends the role as a crash would. Its Leases stay held until they run out.
func (e *Env) Kill(role *Role) {
	process, _ := role.end()
	process.Kill()
}

// Pause freezes the role until resume is called.
func (e *Env) Pause(role *Role) (resume func()) {
	e.t.Helper()
	var process *localcluster.Process
	e.Eventually(func() error { // it may be between an exit and its restart
		process = role.current()
		return process.Signal(syscall.SIGSTOP)
	})
	role.setPaused(true)
	return func() {
		role.setPaused(false)
		e.Must(process.Signal(syscall.SIGCONT))
	}
}

// LeaseHolder returns who holds a Lease in this namespace, or "" if nobody does.
func (e *Env) LeaseHolder(name string) string {
	e.t.Helper()
	var lease coordinationv1.Lease
	if !e.Find(name, &lease) || lease.Spec.HolderIdentity == nil {
		return ""
	}
	return *lease.Spec.HolderIdentity
}
