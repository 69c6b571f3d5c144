package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"outhook.dev/outhook/hack/localcluster"
	"outhook.dev/outhook/test/harness"
)

var (
	demoLink        = regexp.MustCompile(`http://\S+/login#\S+`)
	demoLinkCommand = regexp.MustCompile(`For another:\n(.*)`)
)

// startDemo runs what "make run" does, with the binary under test.
func startDemo(t *testing.T, env *harness.Env, flags ...string) *localcluster.Process {
	t.Helper()
	dir := t.TempDir()
	binary := filepath.Join(dir, "demo")
	build := exec.CommandContext(t.Context(), "go", "build", "-buildvcs=false", "-o", binary, "./hack/demo")
	build.Dir, build.Env = localcluster.Root(), append(os.Environ(), "CGO_ENABLED=0")
	printedBy(t, build)

	demo, err := localcluster.StartProcess("demo", exec.Command(binary, append(flags, "--outhook", harness.Binary())...), filepath.Join(dir, "log"))
	env.Must(err)
	t.Cleanup(func() {
		if err := demo.Stop(); err != nil || t.Failed() {
			t.Errorf("the demo ended with %v:\n%s", err, demo.Log())
		}
	})
	return demo
}

// awaitDemo waits until the demo has printed text, or has failed.
func awaitDemo(env *harness.Env, demo *localcluster.Process, text string) {
	env.EventuallyWithin(5*harness.Patience, func() error {
		env.Must(demo.Err())
		return harness.Expect(strings.Contains(demo.Log(), text), "the demo has not printed %q", text)
	})
}

func TestDemoLeavesAPortalWithAHealthyAndAFailingEndpoint(t *testing.T) {
	env := harness.New(t)
	demo := startDemo(t, env)
	awaitDemo(env, demo, "Ctrl-C stops everything")

	another := mustRun(t, docCommand(t, "sh", demoLinkCommand.FindStringSubmatch(demo.Log())[1], "HOME="+t.TempDir()))
	for _, link := range []string{demoLink.FindString(demo.Log()), another} {
		_, body, err := followLink(t, link)("endpoints")
		env.Must(err)
		harness.Contains(t, "the page", body, "Warehouse", "Active", "Accounting", "Failing")
	}
}

func TestDemoRunsOnceWithTheDatabase(t *testing.T) {
	env := harness.New(t)
	demo := startDemo(t, env, "--once", "--database")
	awaitDemo(env, demo, "==> Stopping")
	<-demo.Done() // Each part of its stopping has a time limit.
	env.Must(demo.Err())
	harness.Contains(t, "the demo's output", demo.Log(), "==> Delivered", "==> Stored", "==> Served", "/login#")
}
