package vm

import (
	"math"

	"github.com/pvm/pvm/internal/object"
	"github.com/pvm/pvm/vm/internal/fast"
)

// The interpreter's helpers. Go must inline every one, and a test checks that
// it does: across a real call no value stays in a register.

// save and restore bracket the few calls that the interpreter does make, so
// that its state is not live across them and Go has no reason to spill it.
func (m *Machine) save(pc *fast.Instr, fp frame) { m.pc, m.fp = pc.Address(), object.Word(fp) }

func (m *Machine) restore() (*fast.Instr, frame) { return fast.At(m.pc), frame(m.fp) }

// word returns the word at an offset in an object.
func word(obj object.Word, offset fast.Offset) *object.Word { return (obj + object.Word(offset)).At() }

// is reports whether the pointer p is to an object of the shape.
func is(p, shape object.Word) bool {
	return p != object.Nil && p.Header().Shape() == object.ShapeID(shape)
}

// index returns element i of the vector v, which is valid only if ok.
func index(v, i object.Word) (slot *object.Word, ok bool) {
	size := object.Word(v.Header().Size())
	i -= *(v + size*object.WordSize).At()
	return v.Slot(int(i)), uint64(i) < uint64(size-1)
}

// store is the write barrier's usual case. It declines an object that is
// clean, and a slot that there is no room to remember.
func (m *Machine) store(obj object.Word, slot *object.Word, pointer object.Word) bool {
	if header := *obj.Header(); header.Is(object.Old) {
		if header.Is(object.Clean) || pointer >= m.spaces.NurseryBase && *slot < m.spaces.NurseryBase && !m.spaces.TryRemember(slot) {
			return false
		}
	}
	*slot = pointer
	return true
}

// bump takes an object of size words from the nursery, if it has room.
func (m *Machine) bump(header object.Word, size int) (obj object.Word, ok bool) {
	obj = m.spaces.Top
	top := obj + object.Word(1+size)*object.WordSize
	if top > m.spaces.Limit {
		return obj, false
	}
	m.spaces.Top, *obj.At() = top, header
	return obj, true
}

func add(x, y object.Word) (sum object.Word, ok bool) {
	sum = x + y
	return sum, (sum^x)&(sum^y) >= 0
}

func subtract(x, y object.Word) (difference object.Word, ok bool) {
	difference = x - y
	return difference, (x^y)&(x^difference) >= 0
}

// multiply declines any product near the limit. An estimate in reals tells, at
// no cost to the product's latency, and Go has no overflow flag to ask.
func multiply(x, y object.Word) (product object.Word, ok bool) {
	return x * y, math.Abs(float64(x)*float64(y)) < 9.2e18
}

// A loop is the three slots of a for loop.
type loop struct{ i, limit, step object.Word }

func (f frame) loop(slot fast.Offset) *loop {
	return (*loop)((object.Word(f) + object.Word(slot)).Pointer())
}
