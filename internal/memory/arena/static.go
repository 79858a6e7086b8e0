package arena

import (
	"github.com/dustin/go-humanize"

	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
)

// static is the space of the objects whose addresses are built into code. The
// collector ignores them; they are freed when code is unloaded.
type static struct {
	Region
	words     Pool
	permanent int           // the words at the base that are never freed
	objects   []object.Word // the others
}

// AllocateStatic is Allocate for an object that must never move. It may point
// only to other static objects.
func (s *Spaces) AllocateStatic(shape object.ShapeID, size int) object.Word {
	st := &s.static
	at := st.address(st.words.Take(2 + size))
	if !st.Open(at + object.Word(2+size)*object.WordSize) {
		if st.Refused {
			fault.Throwf(fault.Heap, "out of memory: the system refuses to give more for the constants of the loaded code")
		}
		fault.Throwf(fault.Heap, "the constants of the loaded code take more than %s", humanize.IBytes(uint64(st.Size())))
	}
	obj := place(at, shape, size)
	st.objects = append(st.objects, obj)
	return obj
}

func (st *static) address(word int) object.Word { return st.Base + object.Word(word)*object.WordSize }

// KeepStatic makes the static objects that there are so far permanent.
func (s *Spaces) KeepStatic() { s.static.permanent, s.static.objects = s.static.words.Top(), nil }

// StaticSize returns the bytes that the static objects are spread over.
func (s *Spaces) StaticSize() int64 { return int64(s.static.words.Top()) * object.WordSize }

// IsStatic reports whether a pointer is the address of a static object. A slot for a pointer
// may also hold a small number, such as a table's tombstone.
func (s *Spaces) IsStatic(pointer object.Word) bool {
	return s.static.Base <= pointer && pointer < s.Old.Base
}

// FreeStatic frees the static objects that are not in use. One that has a key
// is clean, and so can be faulted in again like any other.
func (s *Spaces) FreeStatic(inUse func(obj object.Word) bool) {
	st := &s.static
	kept, spans, keyed := st.objects[:0], []Span{{0, st.permanent}}, false
	for _, obj := range st.objects {
		if inUse(obj) {
			kept = append(kept, obj)
			spans = append(spans, Span{int(obj-st.Base)/object.WordSize - 1, 2 + obj.Header().Size()})
		} else {
			keyed = keyed || *obj.Key() != 0
			*obj.Header() = 0 // so that a stale pointer shows
		}
	}
	if keyed {
		s.Keys.DeleteFunc(func(obj object.Word) bool { return *obj.Header() == 0 })
	}
	st.objects = kept
	st.words.Keep(spans)
	st.Release(st.address(st.words.Top()))
}
