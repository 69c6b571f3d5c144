// Package browser_test uses the portal's page in Chromium, as a customer would. Every test also fails
// on an error in the browser's console, which is where a breach of the content security policy shows.
//
// To write a picture of every screen into a folder:
//
//	go test -C test/ecosystem ./browser -run EveryScreen -screenshots /tmp/screens
package browser_test

import (
	"flag"
	"os"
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
	findChromium = sync.OnceValues(func() ([]string, error) { return localcluster.RunScript("chromium.sh") })

	readAxe = sync.OnceValues(func() ([]byte, error) {
		lines, err := localcluster.RunScript("axe.sh")
		if err != nil {
			return nil, err
		}
		return os.ReadFile(lines[0])
	})
)
