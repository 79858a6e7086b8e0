package compiler

import (
	"runtime"
	"runtime/debug"
	"runtime/metrics"

	"github.com/pvm/pvm/internal/code/source"
)

const (
	largeSource  = 1 << 20  // bytes, below which the garbage does not matter
	leastGarbage = 12 << 20 // bytes that are worth a collection
)

// A pacer has Go reuse the memory of the trees that have been compiled. Go waits
// for garbage in proportion to its whole heap, but most of that is code here, which
// holds no pointers and costs nothing to mark. A pacer waits in proportion to
// what must be marked, so it stays cheap within a large Go program too.
type pacer struct {
	active    bool
	allocated uint64 // in all, at the last collection
	marked    uint64 // by that collection
}

// step collects if it is time to. size is that of the source.
func (p *pacer) step(size source.Pos) {
	if size < largeSource {
		return
	}
	allocated, _ := heapTotals()
	switch {
	case !p.active:
		p.active = true
		p.allocated, p.marked = heapTotals()
	case allocated-p.allocated > max(leastGarbage, 2*p.marked):
		runtime.GC()
		p.allocated, p.marked = heapTotals()
	}
}

// finish gives the last of the trees back to the system, to make room for the
// loading of the code, much of which lies outside Go's heap.
func (p *pacer) finish() {
	if p.active {
		debug.FreeOSMemory()
	}
}

func heapTotals() (allocated, scannable uint64) {
	samples := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}, {Name: "/gc/scan/heap:bytes"}}
	metrics.Read(samples)
	return samples[0].Value.Uint64(), samples[1].Value.Uint64()
}
