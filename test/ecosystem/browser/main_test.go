// Package browser_test uses the portal's page in Chromium, as a customer would. Every test also fails
// on an error in the browser's console, which is where a breach of the content security policy shows.
//
// To write a picture of every screen into a folder:
//
//	go test -C test/ecosystem ./browser -run EveryScreen -screenshots /tmp/screens
package browser_test

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"outhook.dev/outhook/hack/localcluster"
	"outhook.dev/outhook/test/harness"
)

var screenshots = flag.String("screenshots", "", "a folder for pictures of every screen")

func TestMain(m *testing.M) {
	os.Exit(harness.Main(m))
}

var (
	// findChromium returns the program, and then the environment variables that it needs.
	findChromium = sync.OnceValues(func() ([]string, error) { return runScript("chromium.sh") })

	readAxe = sync.OnceValues(func() ([]byte, error) {
		lines, err := runScript("axe.sh")
		if err != nil {
			return nil, err
		}
		return os.ReadFile(lines[0])
	})
)

func runScript(name string) (lines []string, err error) {
	cmd := exec.Command(filepath.Join(localcluster.Root(), "hack", name))
	cmd.Stderr = os.Stderr
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("hack/%s: %w", name, err)
	}
	return strings.Split(strings.TrimSpace(string(out)), "\n"), nil
}
