// Package localcluster runs a real etcd and kube-apiserver on loopback, for the demo, the benchmark
// and the tests. Call [Start] for the control plane, and use [Operator] or [StartProcess] for programs
// that run against it.
//
// It never reads or writes the user's kubeconfig, kubectl cache or cluster. There is no controller
// manager: nothing collects garbage by ownerReference or finishes deleting a namespace.
package localcluster

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"k8s.io/client-go/rest"
	"sigs.k8s.io/controller-runtime/pkg/envtest"
)

// Options configures a control plane.
type Options struct {
	// Dir receives the data, certificates, kubeconfig and logs, and is the caller's to remove.
	// When empty, a temporary folder is used, which Stop removes.
	Dir string
	// SkipCRDs leaves config/crd/bases uninstalled.
	SkipCRDs bool
	// Restartable fills in the Cluster's Etcd and APIServer, at the cost of starting them twice.
	Restartable bool
	// EtcdArgs and APIServerArgs add or replace flags, named without their dashes.
	EtcdArgs, APIServerArgs map[string]string
}

// Cluster is a running control plane, with RBAC and ServiceAccount tokens.
type Cluster struct {
	// Config connects as an administrator, with no client-side rate limit.
	Config *rest.Config
	// Kubeconfig is the path of a kubeconfig for the same administrator.
	Kubeconfig string
	// Assets is the folder that the binaries come from.
	Assets string
	// Etcd and APIServer are nil unless the Cluster is restartable.
	Etcd, APIServer *Server

	env       *envtest.Environment
	dir       string
	temporary bool
	logs      []*os.File
}

// Start returns once the API server is ready and serves the CRDs. On failure it leaves no process.
func Start(options Options) (*Cluster, error) {
	assets, err := Assets()
	if err != nil {
		return nil, err
	}
	c := &Cluster{Assets: assets, temporary: options.Dir == ""}
	if c.temporary {
		c.dir, err = os.MkdirTemp("", "outhook-cluster-")
	} else {
		c.dir, err = filepath.Abs(options.Dir)
	}
	if err != nil {
		return nil, err
	}
	if err := c.start(options); err != nil {
		return nil, errors.Join(fmt.Errorf("starting the control plane: %w\n%s", err, c.LogTails()), c.Stop())
	}
	return c, nil
}

func (c *Cluster) start(options Options) error {
	plane, err := c.controlPlane(options)
	if err != nil {
		return err
	}
	c.env = &envtest.Environment{
		ControlPlane:             plane,
		UseExistingCluster:       new(false), // Unset, it would follow USE_EXISTING_CLUSTER.
		ControlPlaneStartTimeout: 2 * time.Minute,
		ControlPlaneStopTimeout:  30 * time.Second,
		CRDInstallOptions:        envtest.CRDInstallOptions{MaxTime: time.Minute},
		ErrorIfCRDPathMissing:    true,
	}
	if !options.SkipCRDs {
		c.env.CRDDirectoryPaths = []string{filepath.Join(Root(), "config", "crd", "bases")}
	}
	config, err := c.env.Start()
	if err != nil {
		return err
	}
	c.Config = rest.CopyConfig(config)
	c.Config.QPS = -1
	c.Kubeconfig = filepath.Join(c.dir, "kubeconfig")
	if err := os.WriteFile(c.Kubeconfig, c.env.KubeConfig, 0o600); err != nil || !options.Restartable {
		return err
	}
	return c.takeOver()
}

// KubectlEnv returns the variables, as NAME=value, that confine kubectl to this cluster.
func (c *Cluster) KubectlEnv() []string {
	return []string{"KUBECONFIG=" + c.Kubeconfig, "KUBECACHEDIR=" + filepath.Join(c.dir, "kubectl-cache")}
}

// Kubectl returns a command that runs kubectl as the administrator, without the user's preferences.
func (c *Cluster) Kubectl(ctx context.Context, args ...string) *exec.Cmd {
	// The flag keeps the command in this cluster even if the caller replaces its environment.
	args = append([]string{"--kubeconfig=" + c.Kubeconfig}, args...)
	cmd := exec.CommandContext(ctx, filepath.Join(c.Assets, "kubectl"), args...)
	cmd.Env = append(append(os.Environ(), "KUBERC=off"), c.KubectlEnv()...)
	return cmd
}

// KubectlEach runs kubectl with each list of arguments in turn, until one fails.
func (c *Cluster) KubectlEach(ctx context.Context, commands ...[]string) error {
	for _, args := range commands {
		if out, err := c.Kubectl(ctx, args...).CombinedOutput(); err != nil {
			return fmt.Errorf("kubectl %s: %w\n%s", strings.Join(args, " "), err, out)
		}
	}
	return nil
}

// LogTails returns the last lines that etcd and kube-apiserver logged.
func (c *Cluster) LogTails() string {
	var tails string
	for _, log := range c.logs {
		tails += tail(log.Name())
	}
	return tails
}

// Stop ends kube-apiserver and etcd, and waits for them. Stop their clients first.
func (c *Cluster) Stop() error {
	var errs []error
	for _, server := range []*Server{c.APIServer, c.Etcd} {
		if server != nil {
			server.Kill()
		}
	}
	if c.env != nil {
		errs = append(errs, c.env.Stop())
	}
	for _, log := range c.logs {
		errs = append(errs, log.Close())
	}
	if c.temporary {
		errs = append(errs, os.RemoveAll(c.dir))
	}
	c.env, c.logs = nil, nil
	return errors.Join(errs...)
}
