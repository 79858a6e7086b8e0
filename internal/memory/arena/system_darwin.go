package arena

import "golang.org/x/sys/unix"

const releaseAdvice = unix.MADV_FREE

func preferHugePages([]byte) {}

// SystemMemory returns the bytes of memory that the machine has, or 0 if that
// is unknown.
func SystemMemory() int64 {
	total, _ := unix.SysctlUint64("hw.memsize")
	return int64(total)
}
