package vm

import (
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/vm/internal/fast"
)

// reserve collects, if the nursery lacks room for so many words.
func (m *Machine) reserve(words int) {
	if words > int(m.spaces.Limit-m.spaces.Top)/object.WordSize {
		m.collector.Collect(words)
	}
}

// newObject carries out a New that did not fit in the nursery.
func (m *Machine) newObject(in *fast.Instr) object.Word {
	header := object.Header(in.K)
	m.reserve(1 + header.Size())
	obj := m.spaces.Allocate(header.Shape(), header.Size())
	body := obj.Body()
	for i := range body {
		body[i] = *frame(m.fp).at(in.Operand(i))
	}
	m.heap.Remember(obj, body[:m.spaces.Shapes.Pointers(header)])
	return obj
}

// fillVector makes a vector of any number of dimensions.
func (m *Machine) fillVector(in *fast.Instr) object.Word {
	s := m.siteOf(m.pc)
	code := s.bytecode()
	operands := object.AddressOf(frame(m.fp).at(in.B)).Words(2*int(code.B) + 1)
	bounds := operands[:len(operands)-1]

	// A real counts the words, since the product may be beyond any int.
	vectors, words := 1.0, 0.0
	for i := 0; i < len(bounds); i += 2 {
		lwb, upb := bounds[i], bounds[i+1]
		if upb < lwb && upb != lwb-1 {
			fault.Throwf(fault.Bounds, "a vector cannot run from %d to %d: the upper bound of an empty one is one below the lower", lwb, upb)
		}
		n := 0.0
		if upb >= lwb {
			n = float64(uint64(upb-lwb)) + 1
		}
		words += vectors * (n + 3)
		vectors = min(vectors*n, 1<<50)
	}
	m.reserve(int(min(words, 1<<50)))
	var shapes [4]*object.Shape
	return m.fill(m.rowShapes(shapes[:0], s.fn.proc.Types[code.A], int(code.B)), bounds, operands[len(bounds)])
}

// rowShapes appends the shapes of the first n dimensions of the vector type t.
func (m *Machine) rowShapes(shapes []*object.Shape, t types.Type, n int) []*object.Shape {
	for range n {
		shapes, t = append(shapes, m.spaces.Shapes.Container(t)), t.Elem()
	}
	return shapes
}

func (m *Machine) fill(shapes []*object.Shape, bounds []object.Word, value object.Word) object.Word {
	lwb, n := bounds[0], int(bounds[1]-bounds[0]+1)
	if len(shapes) == 1 {
		return m.heap.Vector(shapes[0], lwb, n, value)
	}
	v := m.heap.Vector(shapes[0], lwb, n, object.Nil)
	for i := range n {
		m.heap.Store(v, i, m.fill(shapes[1:], bounds[2:], value))
	}
	return v
}
