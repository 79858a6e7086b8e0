package system

import (
	"io/fs"
	"strconv"
	"strings"
	"testing"
	"testing/fstest"
)

// limited is a system on which every group has the same limit.
type limited struct {
	mounts, groups, limit string
	opened                int
}

func (l *limited) Open(name string) (fs.File, error) {
	l.opened++
	text, known := map[string]string{"proc/self/mountinfo": l.mounts, "proc/self/cgroup": l.groups}[name]
	if !known {
		text = l.limit
	}
	return fstest.MapFS{"f": {Data: []byte(text)}}.Open("f")
}

// The limit must be one that a file states, and must be found by one walk up each mount.
func FuzzCgroup(f *testing.F) {
	f.Add("30 23 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw\n", "0::/a/../b\n", "500\n")
	f.Add("36 32 0:33 /docker/a\\040b /m rw - cgroup cgroup rw,cpu,memory\n", "4:cpu,memory:/docker/a b/job\n", "hierarchical_memory_limit 800\n")
	f.Fuzz(func(t *testing.T, mounts, groups, limit string) {
		files := &limited{mounts: mounts, groups: groups, limit: limit}
		got := cgroupLimit(files)
		if got != Unlimited && (got <= 0 || !strings.Contains(limit, strconv.FormatInt(got, 10))) {
			t.Errorf("the limit is %d", got)
		}
		if files.opened > 2+4*(1+strings.Count(mounts, "\n"))*(2+strings.Count(groups, "/")) {
			t.Errorf("%d files were opened", files.opened)
		}
	})
}
