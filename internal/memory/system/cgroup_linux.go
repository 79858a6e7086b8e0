package system

import (
	"io/fs"
	"path"
	"slices"
	"strconv"
	"strings"
)

// A hierarchy is a mount of control groups that may limit memory.
type hierarchy struct {
	version int
	root    string // the group that is mounted
	folder  string // and where
}

// cgroupLimit returns the least limit on the process's memory, in a tree of files
// like the system's. The files are those of proc(5) and cgroups(7).
func cgroupLimit(files fs.FS) int64 {
	limit, groups := int64(Unlimited), groupsOf(files)
	for _, h := range hierarchies(files) {
		group, ok := groups[h.version]
		if !ok {
			continue
		}
		// A container may see only its own group, at the top, under a name from outside.
		below, inside := strings.CutPrefix(group+"/", strings.TrimSuffix(h.root, "/")+"/")
		if !inside || strings.Contains("/"+below, "/../") {
			below = ""
		}
		for folder := path.Join(h.folder, below); ; folder = path.Dir(folder) {
			if limit = min(limit, h.limitIn(files, folder)); len(folder) <= len(h.folder) {
				break
			}
		}
	}
	return limit
}

func read(files fs.FS, name string) string {
	text, _ := fs.ReadFile(files, strings.TrimPrefix(name, "/"))
	return string(text)
}

// groupsOf returns the process's group in each version's hierarchy for memory.
func groupsOf(files fs.FS) map[int]string {
	groups := map[int]string{}
	for line := range strings.Lines(read(files, "/proc/self/cgroup")) {
		switch fields := strings.SplitN(strings.TrimSuffix(line, "\n"), ":", 3); {
		case len(fields) < 3:
		case fields[1] == "":
			groups[2] = fields[2]
		case slices.Contains(strings.Split(fields[1], ","), "memory"):
			groups[1] = fields[2]
		}
	}
	return groups
}

func hierarchies(files fs.FS) (list []hierarchy) {
	unescape := strings.NewReplacer(`\040`, " ", `\011`, "\t", `\012`, "\n", `\134`, `\`).Replace
	for line := range strings.Lines(read(files, "/proc/self/mountinfo")) {
		before, after, _ := strings.Cut(line, " - ")
		if !strings.HasPrefix(after, "cgroup") {
			continue
		}
		switch mount, system := strings.Fields(before), strings.Fields(after); {
		case len(mount) < 5 || len(system) < 3:
		case system[0] == "cgroup2":
			list = append(list, hierarchy{2, unescape(mount[3]), unescape(mount[4])})
		case slices.Contains(strings.Split(system[2], ","), "memory"):
			list = append(list, hierarchy{1, unescape(mount[3]), unescape(mount[4])})
		}
	}
	return list
}

// limitIn returns the limit of the group in a folder. Version 2 throttles a group past
// memory.high. Version 1 also reports the limits of groups above those that are mounted.
func (h hierarchy) limitIn(files fs.FS, folder string) int64 {
	texts := []string{read(files, folder+"/memory.max"), read(files, folder+"/memory.high")}
	if h.version == 1 {
		_, rest, _ := strings.Cut(read(files, folder+"/memory.stat"), "hierarchical_memory_limit ")
		inherited, _, _ := strings.Cut(rest, "\n")
		texts = []string{read(files, folder+"/memory.limit_in_bytes"), inherited}
	}
	// Version 1 writes no limit as a number near the highest.
	const endless = 1 << 60
	limit := int64(Unlimited)
	for _, text := range texts {
		if n, err := strconv.ParseInt(strings.TrimSpace(text), 10, 64); err == nil && 0 < n && n < endless {
			limit = min(limit, n)
		}
	}
	return limit
}
