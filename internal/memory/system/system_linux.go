package system

import (
	"os"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// Physical returns the bytes of memory that the machine has.
func Physical() int64 {
	var info unix.Sysinfo_t
	if unix.Sysinfo(&info) != nil {
		return Unlimited
	}
	return int64(info.Totalram) * int64(info.Unit)
}

func containerLimit() int64 { return cgroupLimit(os.DirFS("/")) }

func addressesInUse() int64 {
	text, _ := os.ReadFile("/proc/self/statm")
	first, _, _ := strings.Cut(string(text), " ")
	pages, _ := strconv.ParseInt(first, 10, 64)
	return pages * int64(os.Getpagesize())
}
