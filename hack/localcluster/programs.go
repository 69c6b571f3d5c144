package localcluster

import (
	"context"
	"errors"
	"path/filepath"
)

// programs is a folder of executables.
type programs struct {
	dir string
	// libraries is the search path for shared libraries that the system lacks.
	libraries string
}

func findPostgres(context.Context) (programs, error) {
	dirs, _ := filepath.Glob("/usr/lib/postgresql/*/bin")
	if len(dirs) == 0 {
		return programs{}, errors.New("install PostgreSQL 15 or later")
	}
	return programs{dir: dirs[len(dirs)-1]}, nil
}

func findPgBouncer(context.Context) (programs, error) { return programs{dir: "/usr/sbin"}, nil }
