package pvm

import (
	"maps"
	"runtime"
	"sync"
	"weak"

	"github.com/pvm/pvm/internal/memory/object"
)

// handles holds the addresses of live Objects, as roots of the machine's heap.
// Go's collector removes them, on a goroutine of its own. But it does not know how
// much an Object keeps alive, so a heap that is full calls shed.
type handles struct {
	sync.Mutex
	held map[*object.Word]weak.Pointer[Object]
}

func (h *handles) add(o *Object) {
	h.Lock()
	defer h.Unlock()
	if h.held == nil {
		h.held = map[*object.Word]weak.Pointer[Object]{}
	}
	h.held[o.address] = weak.Make(o)
	runtime.AddCleanup(o, h.release, o.address)
}

func (h *handles) release(address *object.Word) {
	h.Lock()
	defer h.Unlock()
	delete(h.held, address)
}

// visit leaves the weak pointers alone: reading one while Go's collector is at work
// would keep its Object for another cycle.
func (h *handles) visit(visit func(*object.Word)) {
	h.Lock()
	defer h.Unlock()
	for address := range h.held {
		visit(address)
	}
}

func (h *handles) count() int {
	h.Lock()
	defer h.Unlock()
	return len(h.held)
}

// shed removes at once the handles of the Objects that Go no longer reaches.
func (h *handles) shed() {
	if h.count() == 0 {
		return
	}
	runtime.GC()
	h.Lock()
	defer h.Unlock()
	maps.DeleteFunc(h.held, func(_ *object.Word, o weak.Pointer[Object]) bool { return o.Value() == nil })
}
