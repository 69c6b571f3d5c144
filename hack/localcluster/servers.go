package localcluster

import (
	"os"
	"path/filepath"

	"sigs.k8s.io/controller-runtime/pkg/envtest"
)

// controlPlane configures etcd and kube-apiserver. Their paths are explicit, so that envtest's own
// environment variables cannot swap one binary of the set.
func (c *Cluster) controlPlane(options Options) (envtest.ControlPlane, error) {
	dir, log, err := c.workspace("etcd")
	if err != nil {
		return envtest.ControlPlane{}, err
	}
	etcd := &envtest.Etcd{DataDir: dir, Out: log, Err: log}
	if etcd.Path, err = c.binary("etcd", options); err != nil {
		return envtest.ControlPlane{}, err
	}
	for name, value := range options.EtcdArgs {
		etcd.Configure().Set(name, value)
	}

	dir, log, err = c.workspace("kube-apiserver")
	if err != nil {
		return envtest.ControlPlane{}, err
	}
	apiServer := &envtest.APIServer{CertDir: dir, Out: log, Err: log}
	if apiServer.Path, err = c.binary("kube-apiserver", options); err != nil {
		return envtest.ControlPlane{}, err
	}
	apiServer.Configure().
		// A loopback address cannot be an endpoint of the "kubernetes" Service, so keep none.
		Set("advertise-address", "127.0.0.1").
		Set("endpoint-reconciler-type", "none").
		// With cluster IPs on loopback, a receiver can listen on a Service's own address.
		Set("service-cluster-ip-range", "127.96.0.0/24").
		// As on OpenShift: an owner reference may then take permissions of its own.
		Set("enable-admission-plugins", "OwnerReferencesPermissionEnforcement").
		// Without this, an open watch, such as the user's "kubectl get -w", delays the exit.
		Set("shutdown-watch-termination-grace-period", "1s")
	for name, value := range options.APIServerArgs {
		apiServer.Configure().Set(name, value)
	}

	return envtest.ControlPlane{Etcd: etcd, APIServer: apiServer, KubectlPath: filepath.Join(c.Assets, "kubectl")}, nil
}

// workspace makes an empty folder and a log file for one server.
func (c *Cluster) workspace(name string) (dir string, log *os.File, err error) {
	if err := os.MkdirAll(c.dir, 0o700); err != nil {
		return "", nil, err
	}
	if dir, err = os.MkdirTemp(c.dir, name+"-"); err != nil {
		return "", nil, err
	}
	if log, err = os.Create(filepath.Join(c.dir, name+".log")); err != nil {
		return "", nil, err
	}
	c.logs = append(c.logs, log)
	return dir, log, nil
}
