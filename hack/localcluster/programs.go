package localcluster

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// programs is a folder of executables.
type programs struct {
	dir string
	// libraries is the search path for shared libraries that the system lacks.
	libraries string
}

// findPrograms returns the folder of "postgres" or "pgbouncer"; hack/postgres.sh says where it looks.
// The first call on a machine may download them, which is reported on standard error.
func findPrograms(name string) (programs, error) {
	cmd := exec.Command(filepath.Join(Root(), "hack", "postgres.sh"), name)
	cmd.Stderr = os.Stderr
	out, err := cmd.Output()
	if err != nil {
		return programs{}, fmt.Errorf("finding or fetching %s: %w", name, err)
	}
	dir, libraries, _ := strings.Cut(strings.TrimSpace(string(out)), "\n")
	return programs{dir: dir, libraries: libraries}, nil
}
