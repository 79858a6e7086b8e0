package arena

import (
	"os"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

const releaseAdvice = unix.MADV_DONTNEED

func preferHugePages(memory []byte) {
	_ = unix.Madvise(memory, unix.MADV_HUGEPAGE) // only advice
}

// SystemMemory returns the bytes of memory that the machine, or the container
// that the process runs in, has; or 0 if that is unknown.
func SystemMemory() int64 {
	var info unix.Sysinfo_t
	if unix.Sysinfo(&info) != nil {
		return 0
	}
	total := int64(info.Totalram) * int64(info.Unit)
	if text, err := os.ReadFile("/sys/fs/cgroup/memory.max"); err == nil {
		if limit, err := strconv.ParseInt(strings.TrimSpace(string(text)), 10, 64); err == nil {
			return min(total, limit)
		}
	}
	return total
}
