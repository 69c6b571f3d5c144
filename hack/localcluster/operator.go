package localcluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"os/exec"
	"path/filepath"
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/util/wait"
)

// readyTimeout is generous, for busy machines.
const readyTimeout = 90 * time.Second

// DefaultBinary returns the path of what "make build" builds.
func DefaultBinary() string { return filepath.Join(Root(), "bin", "outhook") }

// Operator runs bin/outhook against a Cluster, one process a role, allowed to send to loopback.
type Operator struct {
	Cluster *Cluster
	// Binary, if set, is run in place of bin/outhook.
	Binary string
	// Exited is called when a process ends, for whatever reason.
	Exited func(cause error)
	// DispatcherFlags are for the dispatcher alone.
	DispatcherFlags []string
	// IngestURL is the root of the ingest API, once Start has succeeded.
	IngestURL string
	// PortalURL is the portal's public address, once StartPortal has succeeded.
	PortalURL string
	// Profilers are the roots of each role's /debug/pprof, by role.
	Profilers map[string]string

	processes []*Process
}

// Start runs the controller and the dispatcher, both with flags, and waits until they are ready.
// Call Stop whether or not it succeeds.
func (o *Operator) Start(ctx context.Context, flags ...string) error {
	if err := o.startRole(ctx, "controller", flags...); err != nil {
		return err
	}
	ingest, err := FreeAddress()
	if err != nil {
		return err
	}
	o.IngestURL = "http://" + ingest
	return o.startRole(ctx, "dispatcher", slices.Concat([]string{"--ingest-bind-address", ingest}, o.DispatcherFlags, flags)...)
}

// Processes returns the controller and the dispatcher.
func (o *Operator) Processes() (controller, dispatcher *Process) {
	return o.processes[0], o.processes[1]
}

// EventsURL returns where to publish a namespace's events.
func (o *Operator) EventsURL(namespace string) string {
	return o.IngestURL + "/v1/namespaces/" + namespace + "/events"
}

func (o *Operator) startRole(ctx context.Context, role string, flags ...string) error {
	probes, err := FreeAddress()
	if err != nil {
		return err
	}
	profiler, err := FreeAddress()
	if err != nil {
		return err
	}
	if o.Profilers == nil {
		o.Profilers = map[string]string{}
	}
	o.Profilers[role] = "http://" + profiler
	cmd := exec.Command(cmp.Or(o.Binary, DefaultBinary()), append([]string{
		role,
		"--kubeconfig", o.Cluster.Kubeconfig,
		"--metrics-bind-address", "0",
		"--health-probe-bind-address", probes,
		"--pprof-bind-address", profiler,
		"--lease-namespace", "default",
		"--allow-http",
		"--allow-cidr", "127.0.0.0/8",
	}, flags...)...)
	process, err := StartProcess(role, cmd, filepath.Join(o.Cluster.dir, role+".log"))
	if err != nil {
		return err
	}
	o.processes = append(o.processes, process)
	go func() {
		<-process.Done()
		o.Exited(errors.Join(fmt.Errorf("the %s exited", role), process.Err()))
	}()
	if err := awaitOK(ctx, "http://"+probes+"/readyz"); err != nil {
		return fmt.Errorf("waiting for the %s to be ready: %w", role, err)
	}
	return nil
}

func awaitOK(ctx context.Context, url string) error {
	return wait.PollUntilContextTimeout(ctx, 100*time.Millisecond, readyTimeout, true, func(ctx context.Context) (bool, error) {
		request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
		if err != nil {
			return false, err
		}
		response, err := http.DefaultClient.Do(request)
		if err != nil {
			return false, nil // Not listening yet.
		}
		return response.StatusCode == http.StatusOK, response.Body.Close()
	})
}

// LogTails returns the last lines that each process logged.
func (o *Operator) LogTails() string {
	var tails string
	for _, process := range o.processes {
		tails += process.LogTail()
	}
	return tails
}

// Stop ends the processes, last first.
func (o *Operator) Stop() error {
	var errs []error
	for _, process := range slices.Backward(o.processes) {
		if err := process.Stop(); err != nil {
			errs = append(errs, fmt.Errorf("%w\n%s", err, process.LogTail()))
		}
	}
	return errors.Join(errs...)
}
