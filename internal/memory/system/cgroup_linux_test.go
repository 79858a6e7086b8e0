package system

import (
	"testing"
	"testing/fstest"
)

func TestTheLeastLimitAboveTheProcessCounts(t *testing.T) {
	const (
		v2     = "30 23 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw\n"
		v1     = "36 32 0:33 / /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory\n33 32 0:30 / /sys/fs/cgroup/cpu rw - cgroup cgroup rw,cpu\n"
		docker = "36 32 0:33 /docker/a\\040b /sys/fs/cgroup/memory rw - cgroup cgroup rw,cpu,memory\n"
	)
	for _, test := range []struct {
		name, mounts, groups string
		files                map[string]string
		want                 int64
	}{
		{"none", v2, "0::/a\n", map[string]string{"a/memory.max": "max\n"}, Unlimited},
		{"its own", v2, "0::/a/b\n", map[string]string{"a/b/memory.max": "500\n", "a/memory.max": "900\n", "c/memory.max": "1\n"}, 500},
		{"an ancestor's", v2, "0::/a/b\n", map[string]string{"a/b/memory.max": "max\n", "a/memory.max": "400\n"}, 400},
		{"a throttle", v2, "0::/a\n", map[string]string{"a/memory.max": "500\n", "a/memory.high": "300\n"}, 300},
		{"a namespace", v2, "0::/\n", map[string]string{"memory.max": "600\n"}, 600},
		{"outside its namespace", v2, "0::/../x\n", map[string]string{"memory.max": "600\n"}, 600},
		{"version 1", v1 + v2, "4:memory:/a/b\n1:cpu:/c\n0::/\n",
			map[string]string{"memory/a/b/memory.limit_in_bytes": "9223372036854771712\n", "memory/a/memory.limit_in_bytes": "700\n"}, 700},
		{"version 1 with none", v1, "4:memory:/\n", map[string]string{"memory/memory.limit_in_bytes": "9223372036854771712\n"}, Unlimited},
		{"a mounted group", docker, "4:cpu,memory:/docker/a b/job\n", map[string]string{"memory/job/memory.limit_in_bytes": "200\n"}, 200},
		{"above what is mounted", docker, "4:cpu,memory:/docker/a b\n", map[string]string{"memory/memory.stat": "rss 1\nhierarchical_memory_limit 800\n"}, 800},
		{"no files", "", "", nil, Unlimited},
	} {
		files := fstest.MapFS{"proc/self/mountinfo": {Data: []byte(test.mounts)}, "proc/self/cgroup": {Data: []byte(test.groups)}}
		for name, text := range test.files {
			files["sys/fs/cgroup/"+name] = &fstest.MapFile{Data: []byte(text)}
		}
		if got := cgroupLimit(files); got != test.want {
			t.Errorf("%s: the limit is %d, not %d", test.name, got, test.want)
		}
	}
}
