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
	lines, err := RunScript("postgres.sh", name)
	if err != nil {
		return programs{}, fmt.Errorf("finding or fetching %s: %w", name, err)
	}
	return programs{dir: lines[0], libraries: strings.Join(lines[1:], "")}, nil
}

// RunScript returns the lines that a script in hack prints, which are at least one.
func RunScript(name string, args ...string) ([]string, error) {
	cmd := exec.Command(filepath.Join(Root(), "hack", name), args...)
	cmd.Stderr = os.Stderr
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("hack/%s: %w", name, err)
	}
	return strings.Split(strings.TrimSpace(string(out)), "\n"), nil
}
