package native

import (
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/pvm/pvm/internal/memory/object"
)

// stackSize is the room for return addresses. A call takes one word of that, and at least one
// of the frames, so it is enough to keep those from growing by more.
const stackSize = 1 << 20

// install puts code in pages of its own, which are never writable and executable at once.
// They are new, so the system also sees to it that no cache holds other instructions for them.
func (c *Compiler) install(code []byte) (memory []byte, err error) {
	if c.stack == nil {
		// The first page is left over for the routines that lead back to Go.
		if c.stack, err = obtain(unix.Getpagesize() + stackSize); err != nil {
			return nil, err
		}
		c.context.stackTop = addressOf(c.stack) + object.Word(len(c.stack))
	}
	if memory, err = obtain(len(code)); err != nil {
		return nil, err
	}
	copy(memory, code)
	if err := unix.Mprotect(memory, unix.PROT_READ|unix.PROT_EXEC); err != nil {
		release(memory)
		return nil, err
	}
	return memory, nil
}

func obtain(size int) ([]byte, error) {
	return unix.Mmap(-1, 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
}

func release(memory []byte) {
	_ = unix.Munmap(memory) // fails only for a range that is not mapped
}

func addressOf(memory []byte) object.Word {
	return object.Word(uintptr(unsafe.Pointer(unsafe.SliceData(memory))))
}
