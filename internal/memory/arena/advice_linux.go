package arena

import (
	"golang.org/x/sys/unix"
)

const releaseAdvice = unix.MADV_DONTNEED

func preferHugePages(memory []byte) {
	_ = unix.Madvise(memory, unix.MADV_HUGEPAGE) // only advice
}
