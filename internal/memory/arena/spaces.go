package arena

import (
	"errors"
	"iter"

	"github.com/dustin/go-humanize"

	"github.com/pvm/pvm/internal/activity"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// Spaces is the memory of one heap: three spaces, in order of address.
//
//	static   constants of loaded code; never moved, and freed when it is unloaded
//	old      survivors and faulted objects; slid together by a full collection
//	nursery  new objects; emptied by every collection
//
// So a pointer is young exactly when it is at least NurseryBase.
//
// Invariant: allocating never collects. It only sets Pressed, and the machine
// collects at its next safe point. Go code may therefore hold addresses for as
// long as it does not return to the machine.
type Spaces struct {
	// The interpreter allocates between Top and Limit, and collects when they
	// meet. Go code may go on to the end of the nursery.
	Top, Limit  object.Word
	NurseryBase object.Word
	nurseryEnd  object.Word

	// Pressed asks for a collection.
	Pressed bool
	// Stress, which is for tests, asks that code and files be looked over at every chance.
	Stress bool
	// Shed, if set, lets go of the roots that their owner no longer needs. It is slow,
	// and so is a last resort.
	Shed func()

	// Activity is nil unless a profiler is watching.
	Activity *activity.Gauge

	// The remembered set holds the address of each slot of an old object that
	// has been given a young pointer since the last collection.
	rememberedTop, rememberedLimit object.Word
	remembered                     Region

	// Dirty holds the persistent objects that are not Clean.
	Dirty []object.Word
	// Touched, if set, is told of each first write to an object that is Clean or Watched.
	Touched func(pstore.Key)
	// Reads holds those that the transaction has read.
	Reads Reads
	// Keys finds the resident persistent objects. It does not keep them alive.
	Keys   KeyTable
	Shapes *object.Shapes

	Old    Region
	OldTop object.Word
	// Threshold is the size of the old space that calls for a full collection.
	Threshold int64
	// Bound is the most that the old space may hold after one.
	Bound int64

	limit, headroom int64
	whole           Region
	static          static
}

const (
	// MinLimit is the smallest limit of a heap.
	MinLimit = 1_000_000

	maxStaticSize  = 1 << 30
	maxNurserySize = head + 2*hugePage
	// LargeObject is the size, in words, above which an object is not worth
	// copying and starts in the old space.
	LargeObject = 2 << 10
	// rememberedSize is how large the remembered set grows before a collection.
	rememberedSize = 256 << 10
	// The headroom is what the old space has beyond the largest allocation, so
	// that the nursery can always be emptied and a fault always be reported.
	leastHeadroom, mostHeadroom = 4 * maxNurserySize, 64 << 20
)

// NewSpaces returns the memory of a heap that may hold limit bytes.
func NewSpaces(limit int64) (*Spaces, error) {
	nurserySize := roundUp(int(min(limit/8, maxNurserySize)))
	// Between two safe points the heap can pass its limit by one large object.
	headroom := max(Afford(mostHeadroom, 32), leastHeadroom)
	oldSize := wholeHugePages(3*int(limit) + 2*headroom)
	staticSize := wholeHugePages(Afford(maxStaticSize, 32))
	whole, err := Reserve(staticSize + oldSize + nurserySize + oldSize/2)
	if err != nil {
		return nil, err
	}
	s := &Spaces{
		Shapes:     object.NewShapes(),
		Old:        whole.part(staticSize, oldSize),
		Bound:      limit - int64(nurserySize),
		limit:      limit,
		headroom:   int64(headroom),
		whole:      whole,
		remembered: whole.part(staticSize+oldSize+nurserySize, oldSize/2),
		static:     static{Region: whole.part(0, staticSize)},
	}
	nursery := whole.part(staticSize+oldSize, nurserySize)
	s.rememberedLimit = s.remembered.Base + rememberedSize
	if !nursery.Open(nursery.Base+object.Word(nurserySize)) || !s.remembered.Open(s.rememberedLimit) {
		whole.Free()
		return nil, errors.New("the system refuses to give any memory for the heap")
	}
	s.NurseryBase, s.nurseryEnd = nursery.Base, nursery.End()
	s.OldTop = s.Old.Base
	s.EmptyNursery()
	return s, nil
}

// Free gives all the memory back.
func (s *Spaces) Free() { s.whole.Free() }

// EmptyNursery starts allocating from the base of the nursery again.
func (s *Spaces) EmptyNursery() {
	s.Top, s.Limit = s.NurseryBase, s.nurseryEnd
	s.rememberedTop = s.remembered.Base
}

// OldSize returns the bytes in use in the old space.
func (s *Spaces) OldSize() int64 { return int64(s.OldTop - s.Old.Base) }

// Young yields the objects of the nursery, dead or alive.
func (s *Spaces) Young() iter.Seq[object.Word] {
	return func(yield func(object.Word) bool) {
		for obj := s.NurseryBase; obj < s.Top && yield(obj); {
			obj += object.Word(1+obj.Header().Size()) * object.WordSize
		}
	}
}

// Objects yields the objects of the old space, which must just have been compacted.
func (s *Spaces) Objects() iter.Seq[object.Word] {
	return func(yield func(object.Word) bool) {
		for obj := s.Old.Base + object.WordSize; obj < s.OldTop && yield(obj); {
			obj += object.Word(2+obj.Header().Size()) * object.WordSize
		}
	}
}

// Allocate returns a new object whose body the caller must fill.
func (s *Spaces) Allocate(shape object.ShapeID, size int) object.Word {
	obj := s.Top
	end := obj + object.Word(1+size)*object.WordSize
	if end > s.Limit || size > LargeObject {
		s.Pressed = s.Pressed || size <= LargeObject
		if end > s.nurseryEnd || size > LargeObject || s.Limit == closed {
			return s.AllocateOld(shape, size)
		}
	}
	s.Top = end
	*obj.Header() = object.NewHeader(shape, size)
	return obj
}

// closed is the Limit of a nursery that may not be used.
const closed = 0

// WithoutNursery calls f with all allocation going to the old space.
func (s *Spaces) WithoutNursery(f func()) {
	limit, pressed := s.Limit, s.Pressed
	defer func() { s.Limit, s.Pressed = limit, pressed || s.OldSize() > s.Threshold }()
	s.Limit = closed
	f()
}

// Exempt is told that the latest so many bytes of the old space are alive. If they are
// most of it, a full collection would free little, and so they do not count towards one.
func (s *Spaces) Exempt(bytes int64) {
	if 2*bytes >= s.OldSize() {
		s.Threshold = max(s.Threshold, min(s.Threshold+bytes, s.Bound))
	}
}

// AllocateOld is Allocate for an object that must be able to have a key.
func (s *Spaces) AllocateOld(shape object.ShapeID, size int) object.Word {
	bytes := int64(2+size) * object.WordSize
	room := int64(s.Old.Size()) - s.headroom
	if size > LargeObject {
		room -= s.headroom / 2
	}
	if bytes > s.Bound || s.OldSize()+bytes > room || !s.Old.Open(s.OldTop+object.Word(bytes)) {
		s.Pressed = true
		fault.Throw(s.Exhausted())
	}
	obj := place(s.OldTop, shape, size)
	s.OldTop += object.Word(bytes)
	s.Pressed = s.Pressed || s.OldSize() > s.Threshold
	return obj
}

// place starts an object, with its key word, at the address.
func place(at object.Word, shape object.ShapeID, size int) object.Word {
	obj := at + object.WordSize
	*obj.Key() = 0
	*obj.Header() = object.NewHeader(shape, size) | object.Old
	return obj
}

// Remember notes that the slot of an old object holds a young pointer.
func (s *Spaces) Remember(slot *object.Word) {
	if !s.CanRemember() {
		s.Pressed = true
		if !s.remembered.Open(s.rememberedTop + object.WordSize) {
			f := s.Exhausted()
			f.Fatal = true
			fault.Throw(f)
		}
	}
	s.RememberQuickly(slot)
}

// Remembered returns the addresses in the remembered set.
func (s *Spaces) Remembered() []object.Word {
	return s.remembered.Base.Words(int(s.rememberedTop-s.remembered.Base) / object.WordSize)
}

// CanRemember reports whether RememberQuickly has room.
func (s *Spaces) CanRemember() bool { return s.rememberedTop < s.rememberedLimit }

// RememberQuickly is Remember for the interpreter, which may make no calls.
func (s *Spaces) RememberQuickly(slot *object.Word) {
	*s.rememberedTop.At() = object.AddressOf(slot)
	s.rememberedTop += object.WordSize
}

// RememberedTop is for native code that does as RememberQuickly does. It returns the word that
// holds the end of the remembered set, and the limit of that.
func (s *Spaces) RememberedTop() (top *object.Word, limit object.Word) {
	return &s.rememberedTop, s.rememberedLimit
}

// Exhausted returns the fault of a heap that has reached its limit, or can get no more memory.
func (s *Spaces) Exhausted() *fault.Fault {
	if s.Old.Refused || s.remembered.Refused {
		s.Old.Refused, s.remembered.Refused = false, false
		return fault.New(fault.Heap, "out of memory: the system refuses to give more, with %s in the heap; "+
			"free some memory, raise ulimit -d, or lower --heap so that stored data goes to disk sooner", humanize.IBytes(uint64(s.OldSize())))
	}
	return fault.New(fault.Heap, "out of memory: the heap is limited to %s; "+
		"raise the limit with --heap, or make the data reachable from a database so that it can go to disk (a copy, as sort makes, cannot)",
		humanize.IBytes(uint64(s.limit)))
}
