package localcluster

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"syscall"
)

// home is the folder of a server that refuses to run as root, and the user that it runs as.
type home struct {
	dir  string
	user *syscall.Credential // nil for the caller's own
}

// newHome makes a folder in parent. Under root it belongs to the user nobody, and is a temporary
// folder if that user cannot reach parent.
func newHome(parent, prefix string) (*home, error) {
	parent, err := filepath.Abs(parent)
	if err != nil {
		return nil, err
	}
	h := &home{}
	if os.Geteuid() == 0 {
		if h.user, err = nobody(); err != nil {
			return nil, err
		}
		for _, fallback := range []string{os.TempDir(), "/tmp"} {
			if !openToAll(parent) {
				parent = fallback
			}
		}
	}
	if h.dir, err = os.MkdirTemp(parent, "outhook-"+prefix); err != nil {
		return nil, err
	}
	return h, h.own(h.dir)
}

func nobody() (*syscall.Credential, error) {
	account, err := user.Lookup("nobody")
	if err != nil {
		return nil, fmt.Errorf("finding an unprivileged user: %w", err)
	}
	uid, uidErr := strconv.Atoi(account.Uid)
	gid, gidErr := strconv.Atoi(account.Gid)
	return &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}, errors.Join(uidErr, gidErr)
}

// openToAll reports whether any user may enter dir, which is an absolute path.
func openToAll(dir string) bool {
	info, err := os.Stat(dir)
	return err == nil && info.Mode()&0o001 != 0 && (dir == filepath.Dir(dir) || openToAll(filepath.Dir(dir)))
}

func (h *home) own(path string) error {
	if h.user == nil {
		return nil
	}
	return os.Chown(path, int(h.user.Uid), int(h.user.Gid))
}

// write makes a file that only the server's user can read, and returns its path.
func (h *home) write(name, content string) (string, error) {
	path := filepath.Join(h.dir, name)
	return path, errors.Join(os.WriteFile(path, []byte(content), 0o600), h.own(path))
}

// command runs one of programs as the server's user. It inherits no variable, so that the caller's
// PGHOST, PGDATA and the like cannot lead it to another server.
func (h *home) command(ctx context.Context, programs programs, name string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, filepath.Join(programs.dir, name), args...)
	cmd.Dir = h.dir
	cmd.Env = []string{"PATH=/usr/bin:/bin", "HOME=" + h.dir, "LC_ALL=C", "TZ=UTC", "LD_LIBRARY_PATH=" + programs.libraries}
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: h.user}
	return cmd
}

func (h *home) remove() error {
	if h == nil {
		return nil
	}
	return os.RemoveAll(h.dir)
}
