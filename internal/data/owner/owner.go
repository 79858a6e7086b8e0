// Package owner lets a list, a map, a table or an image report a write to one of its parts.
//
// A savepoint hears only of writes to committed objects, and a page, leaf or tile that the
// transaction has made is not one. But to gain that part its owner was changed, so it costs
// the commit nothing if the owner reports the write instead.
//
// Invariant: if a committed owner has a dirty part that is not committed, it is dirty too.
// So the interpreter need only look whether the owner is Watched.
package owner

import (
	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/memory/object"
)

// Touch is the write barrier for a change that is only to a part of obj.
func Touch(h *heap.Heap, obj object.Word) {
	if header := obj.Header(); header.Is(object.Watched) || header.Is(object.Clean) && h.IsChanged(*obj.Key()) {
		h.Touch(obj)
	}
}
