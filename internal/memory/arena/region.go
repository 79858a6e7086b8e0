// Package arena provides the memory that objects live in, outside Go's heap
// and unseen by its collector. The heap allocates from it and the machine's
// own collectors rearrange it.
package arena

import (
	"fmt"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/internal/memory/system"
)

// Granule is the unit in which regions are opened and released. It is a
// multiple of the page size of every supported system.
const Granule = 64 << 10

// A region starts with a head of small pages, so that a small program does not wait
// for a huge page to be cleared. The rest is huge pages, where the system has them:
// one fault then does the work of 512.
const (
	head     = 1 << 20
	hugePage = 2 << 20
)

// A Region is a range of addresses that never moves. It is reserved whole,
// which costs nothing, and opened from its base as it is needed.
type Region struct {
	Base   object.Word
	memory []byte
	opened int
	// Refused says that the last Open failed because the system would give no more memory.
	Refused bool

	mapping []byte // what Free gives up, which holds memory
}

// Afford returns size, or less where the process may have only so many addresses
// (ulimit -v): then at most one of so many equal parts of those that are left.
func Afford(size, parts int) int {
	return max(int(min(int64(size), system.Addresses()/int64(parts)))&^(Granule-1), Granule)
}

// Reserve reserves size bytes of addresses.
func Reserve(size int) (Region, error) {
	mapping, err := unix.Mmap(-1, 0, roundUp(size)+hugePage, unix.PROT_NONE, unix.MAP_PRIVATE|unix.MAP_ANON)
	if err != nil {
		advice := "lower --heap"
		if system.Addresses() != system.Unlimited {
			advice = "raise ulimit -v, or lower --heap"
		}
		return Region{}, fmt.Errorf("the system refuses to reserve %d MB of addresses (%w); %s", size>>20, err, advice)
	}
	whole := regionOver(mapping)
	r := whole.part(int(-(whole.Base+head)&(hugePage-1)), roundUp(size))
	r.mapping = mapping
	return r, nil
}

func regionOver(memory []byte) Region {
	return Region{Base: object.Word(uintptr(unsafe.Pointer(unsafe.SliceData(memory)))), memory: memory}
}

// part returns a region over some of r's addresses. Only r may be freed. An offset
// of whole huge pages keeps the part's own aligned.
func (r *Region) part(offset, size int) Region { return regionOver(r.memory[offset:][:size:size]) }

// End returns the address after the opened part.
func (r *Region) End() object.Word { return r.Base + object.Word(r.opened) }

// Size returns the number of bytes reserved.
func (r *Region) Size() int { return len(r.memory) }

// Open makes the region usable up to end, and reports whether it could.
// Memory that has not been used before is zero.
func (r *Region) Open(end object.Word) bool {
	need := int(end - r.Base)
	if r.Refused = false; need <= r.opened {
		return true
	}
	if need > len(r.memory) {
		return false
	}
	size := roundUp(max(need, 2*r.opened))
	if size > head {
		size = head + wholeHugePages(size-head)
	}
	size = min(size, len(r.memory))
	for unix.Mprotect(r.memory[r.opened:size], unix.PROT_READ|unix.PROT_WRITE) != nil {
		if r.Refused = size == roundUp(need); r.Refused {
			return false
		}
		size = roundUp(need)
	}
	if size > head {
		preferHugePages(r.memory[max(r.opened, head):size])
	}
	r.opened = size
	return true
}

// Release gives the memory from the address on back to the system. It stays
// open, and its contents are lost.
func (r *Region) Release(from object.Word) {
	if offset := roundUp(int(from - r.Base)); offset < r.opened {
		_ = unix.Madvise(r.memory[offset:r.opened], releaseAdvice) // only advice
	}
}

// Free gives up the region's addresses.
func (r *Region) Free() {
	if r.mapping != nil {
		_ = unix.Munmap(r.mapping) // fails only for a range that is not mapped
		*r = Region{}
	}
}

func wholeHugePages(size int) int { return (size + hugePage - 1) &^ (hugePage - 1) }

func roundUp(size int) int { return (size + Granule - 1) &^ (Granule - 1) }
