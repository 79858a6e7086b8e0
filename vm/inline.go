package vm

import (
	"strings"
	"unsafe"

	"github.com/pvm/pvm/internal/data/table"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/vm/internal/fast"
)

// The interpreter's helpers. No value stays in a register across a call, so Go
// must inline them, and into so large a function it inlines only the very
// smallest. TestInterpreterMakesFewCalls checks that it has.

// save and restore bracket the few calls that the interpreter does make, so
// that its state is not live across them and Go has no reason to spill it.
func (m *Machine) save(pc *fast.Instr, fp frame) { m.pc, m.fp = pc.Address(), object.Word(fp) }

// saveForGo also notes the call, for native code's sake.
func (m *Machine) saveForGo(pc *fast.Instr, fp frame) {
	m.pc, m.fp = object.Word(uintptr(unsafe.Pointer(pc))), object.Word(fp)
	pc.J |= int32(fast.ByGo)
}

func (m *Machine) restore() (*fast.Instr, frame) { return fast.At(m.pc), frame(m.fp) }

func (m *Machine) isYoung(pointer object.Word) bool { return pointer >= m.spaces.NurseryBase }

// entry returns the word that holds the first instruction of a shape's code.
func (m *Machine) entry(shape object.Word) *object.Word {
	return (m.entries + shape*object.WordSize).At()
}

// A selection records where a field instruction has found its field in a shape.
type selection struct {
	at     object.Word
	shape  object.ShapeID
	offset fast.Offset
}

func (m *Machine) selection(in *fast.Instr, shape object.Word) *selection {
	return &m.selections[uint16(in.Address()+shape)%selections]
}

// shapeOf returns no shape at all for an Unread object, which so fails a test of its class.
func shapeOf(obj object.Word) object.Word { return object.Word(uint32(*obj.Header()) >> 8) }

// isClean reports whether a write to the object must go through the barrier.
func isClean(obj object.Word) bool { return *obj.Header()&(object.Clean|object.Watched) != 0 }

// isWatched reports whether a write to a part of the object must be reported: see package owner.
func isWatched(obj object.Word) bool { return *obj.Header()&object.Watched != 0 }

func isUnread(obj object.Word) bool      { return int32(*obj.Header()) < 0 }
func sizeOf(obj object.Word) object.Word { return object.Word(*obj.Header() >> 32) }
func isPaged(v object.Word) bool         { return v.Header().Is(object.Paged) }

// word returns the word at an offset in an object.
func word(obj object.Word, offset fast.Offset) *object.Word { return (obj + object.Word(offset)).At() }

func content(cell object.Word) *object.Word { return (cell + object.WordSize).At() }
func byteAt(address object.Word) byte       { return *(*byte)(address.Pointer()) }

func lowerBound(v object.Word) object.Word { return *(v + *v.At()>>32*object.WordSize).At() }

// holds reports whether the vector v has an element i, counting from 0.
func holds(v, i object.Word) bool { return uint64(i) < uint64(*v.Header()>>32-1) }

func elementAt(v, i object.Word) *object.Word { return (v + i*object.WordSize + object.WordSize).At() }

// hasWindow reports whether the index of a table or a map, which may be nil, has a window.
func hasWindow(index object.Word) bool {
	return index != object.Nil && *(index + table.WindowValues).At() != object.Nil
}

func add(x, y object.Word) (sum object.Word, ok bool) {
	sum = x + y
	return sum, (sum^x)&(sum^y) >= 0
}

func subtract(x, y object.Word) (difference object.Word, ok bool) {
	difference = x - y
	return difference, (x^y)&(x^difference) >= 0
}

// isSafeProduct declines any product near the limit. Go has no overflow flag to
// ask, and an estimate in reals adds nothing to the product's latency.
func isSafeProduct(x, y object.Word) bool {
	estimate := float64(x) * float64(y)
	return estimate*estimate < 9.2e18*9.2e18
}

// A loop is the three slots of a for loop.
type loop struct{ i, limit, step object.Word }

func (f frame) loop(slot fast.Offset) *loop {
	return (*loop)((object.Word(f) + object.Word(slot)).Pointer())
}

// These two are calls, between save and restore.

func equalStrings(x, y object.Word) bool { return object.Text(x) == object.Text(y) }

func orderStrings(x, y object.Word) object.Word {
	return object.Word(strings.Compare(object.Text(x), object.Text(y)))
}
