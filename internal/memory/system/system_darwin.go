package system

import "golang.org/x/sys/unix"

// Physical returns the bytes of memory that the machine has.
func Physical() int64 {
	total, err := unix.SysctlUint64("hw.memsize")
	if err != nil {
		return Unlimited
	}
	return int64(total)
}

func containerLimit() int64 { return Unlimited }
func addressesInUse() int64 { return 0 }
