//go:build linux || darwin

package block

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

func TestAFailureToNameAFileSaysWhatIsLeft(t *testing.T) {
	failing := func(errno unix.Errno) func(string, string) error {
		return func(from, to string) error { return &os.LinkError{Op: "link", Old: from, New: to, Err: errno} }
	}
	for _, test := range []struct {
		naming
		want string // in the error
		left int    // files
	}{
		{naming{failing(unix.EINVAL), os.Link, syncDir}, "", 1},
		{naming{failing(unix.EINVAL), failing(unix.EPERM), syncDir}, "neither hard links nor", 0},
		{naming{failing(unix.ENOSYS), failing(unix.EOPNOTSUPP), syncDir}, "neither hard links nor", 0},
		{naming{failing(unix.EACCES), failing(unix.EACCES), syncDir}, "permission denied", 0},
		{naming{renameExclusive, os.Link, func(string) error { return unix.EIO }}, "left in place", 1},
	} {
		dir := t.TempDir()
		if err := os.WriteFile(filepath.Join(dir, "new"), nil, 0o600); err != nil {
			t.Fatal(err)
		}
		err := test.name(filepath.Join(dir, "new"), filepath.Join(dir, "store"))
		left, _ := os.ReadDir(dir)
		if (err == nil) != (test.want == "") || err != nil && !strings.Contains(err.Error(), test.want) || len(left) != test.left {
			t.Errorf("got %v and %d files, want %q and %d", err, len(left), test.want, test.left)
		}
	}
}
