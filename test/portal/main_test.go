// Package portal tests the tenant API from outside, with the built binary, its shipped RBAC and its
// admission policy, on a real control plane.
package portal

import (
	"os"
	"testing"

	"outhook.dev/outhook/test/harness"
)

// unusedURL is for endpoints that are sent nothing.
const unusedURL = "http://127.0.0.1:1/hooks"

func TestMain(m *testing.M) {
	os.Exit(harness.Main(m))
}
