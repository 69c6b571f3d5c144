package e2e

import (
	"encoding/json"
	"errors"
	"io/fs"
	"maps"
	"net"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"

	"outhook.dev/outhook/config"
	"outhook.dev/outhook/hack/localcluster"
	"outhook.dev/outhook/test/harness"
)

// podUID is not the image's. Like the one that OpenShift assigns, it has no name, and group 0.
const podUID = 54321

// runningPod is the process of a Deployment's container.
type runningPod struct {
	*localcluster.Process
	container corev1.Container
	// addresses says where on loopback each of the container's ports is, by name.
	addresses map[string]string
}

// startPod runs a role from its Deployment as a kubelet would, with more arguments, and waits until its
// probes pass. It shares the test's network, so its ports move to loopback.
func startPod(t *testing.T, env *harness.Env, image podImage, role string, more ...string) *runningPod {
	t.Helper()
	var deployment appsv1.Deployment
	env.Must(json.Unmarshal([]byte(env.Kubectl("get", "deployment", "outhook-"+role, "--namespace", config.Namespace, "--output=json")), &deployment))
	spec := deployment.Spec.Template.Spec
	p := &runningPod{container: spec.Containers[0], addresses: map[string]string{}}
	if pod, own := spec.SecurityContext, p.container.SecurityContext; pod.RunAsUser != nil || pod.RunAsGroup != nil || pod.FSGroup != nil || own.RunAsUser != nil {
		t.Errorf("the %s asks for a user or group, which OpenShift refuses", role)
	}

	files := maps.Clone(image.files)
	const account = "/var/run/secrets/kubernetes.io/serviceaccount/"
	files[account+"token"] = []byte(env.Kubectl("create", "token", spec.ServiceAccountName, "--namespace", config.Namespace))
	files[account+"ca.crt"], files[account+"namespace"] = env.Cluster().Config.CAData, []byte(config.Namespace)
	for i, volume := range spec.Volumes {
		mount, token := p.container.VolumeMounts[i], volume.Projected.Sources[0].ServiceAccountToken
		harness.Equal(t, "the volume at "+mount.MountPath, mount.Name, volume.Name)
		files[filepath.Join(mount.MountPath, token.Path)] = []byte(env.Kubectl("create", "token", spec.ServiceAccountName,
			"--namespace", config.Namespace, "--audience", token.Audience))
	}

	cmd := &exec.Cmd{Path: image.entrypoint[0], Dir: "/", SysProcAttr: confinedTo(readOnlyRoot(t, env, files))}
	var replacements []string
	for name, value := range podVariables(t, env, p.container) {
		cmd.Env, replacements = append(cmd.Env, name+"="+value), append(replacements, "$("+name+")", value)
	}
	for _, port := range p.container.Ports {
		address, err := localcluster.FreeAddress()
		env.Must(err)
		p.addresses[port.Name], replacements = address, append(replacements, "=:"+strconv.Itoa(int(port.ContainerPort)), "="+address)
	}
	cmd.Args = append(cmd.Args, image.entrypoint...)
	for _, arg := range append(p.container.Args, more...) {
		cmd.Args = append(cmd.Args, strings.NewReplacer(replacements...).Replace(arg))
	}

	var err error
	p.Process, err = localcluster.StartProcess(role, cmd, filepath.Join(t.TempDir(), role+".log"))
	if os.Getuid() != 0 && (errors.Is(err, syscall.EPERM) || errors.Is(err, syscall.ENOSPC)) {
		t.Skipf("this needs root, or user namespaces: %v", err)
	}
	env.Must(err)
	t.Cleanup(func() {
		if p.Kill(); t.Failed() {
			t.Log(p.LogTail())
		}
	})
	env.Eventually(func() error {
		env.Must(p.Err())
		return errors.Join(p.probe(p.container.ReadinessProbe), p.probe(p.container.LivenessProbe))
	})
	return p
}

func (p *runningPod) probe(probe *corev1.Probe) error {
	return p.get(probe.HTTPGet.Port.String(), probe.HTTPGet.Path)
}

// get returns an error unless a path on a named port answers 200.
func (p *runningPod) get(port, path string) error {
	response, err := (&http.Client{Timeout: harness.Patience}).Get("http://" + p.addresses[port] + path)
	if err != nil {
		return err
	}
	return errors.Join(harness.Expect(response.StatusCode == http.StatusOK, "%s answered %s", path, response.Status), response.Body.Close())
}

// podVariables returns the container's whole environment, which has no HOME, USER, TMPDIR or PATH.
func podVariables(t *testing.T, env *harness.Env, container corev1.Container) map[string]string {
	t.Helper()
	server, err := url.Parse(env.Cluster().Config.Host)
	env.Must(err)
	host, port, err := net.SplitHostPort(server.Host)
	env.Must(err)
	variables := map[string]string{"KUBERNETES_SERVICE_HOST": host, "KUBERNETES_SERVICE_PORT": port}
	for _, variable := range container.Env {
		switch from := variable.ValueFrom; {
		case from == nil:
			variables[variable.Name] = variable.Value
		case from.FieldRef != nil && from.FieldRef.FieldPath == "metadata.namespace":
			variables[variable.Name] = config.Namespace
		case from.ResourceFieldRef != nil && from.ResourceFieldRef.Resource == "limits.memory":
			variables[variable.Name] = strconv.FormatInt(container.Resources.Limits.Memory().Value()/from.ResourceFieldRef.Divisor.Value(), 10)
		default:
			t.Fatalf("teach this test where %s comes from", variable.Name)
		}
	}
	return variables
}

// readOnlyRoot returns a folder with nothing but the files, where no one but root may write. Modes do
// that rather than a mount, which a test in a container may not make.
func readOnlyRoot(t *testing.T, env *harness.Env, files map[string][]byte) string {
	t.Helper()
	root := t.TempDir()
	// A child forked by another test while the binary is open for writing would make it "busy".
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	for name, content := range files {
		name = filepath.Join(root, name)
		env.Must(errors.Join(os.MkdirAll(filepath.Dir(name), 0o700), os.WriteFile(name, content, 0o600)))
	}
	chmod := func(mode fs.FileMode) {
		env.Must(filepath.WalkDir(root, func(name string, _ fs.DirEntry, err error) error { return errors.Join(err, os.Chmod(name, mode)) }))
	}
	t.Cleanup(func() { chmod(0o700) })
	chmod(0o555)
	return root
}

// confinedTo makes a process run in root as podUID, with no capability. An ordinary user may do that
// in a user namespace of their own.
func confinedTo(root string) *syscall.SysProcAttr {
	if os.Getuid() == 0 {
		return &syscall.SysProcAttr{Chroot: root, Credential: &syscall.Credential{Uid: podUID}}
	}
	return &syscall.SysProcAttr{
		Chroot:      root,
		Cloneflags:  syscall.CLONE_NEWUSER,
		UidMappings: []syscall.SysProcIDMap{{ContainerID: podUID, HostID: os.Getuid(), Size: 1}},
		GidMappings: []syscall.SysProcIDMap{{ContainerID: 0, HostID: os.Getgid(), Size: 1}},
	}
}
