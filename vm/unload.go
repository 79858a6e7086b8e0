package vm

import (
	"maps"
	"slices"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/memory/arena"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/vm/internal/fast"
)

// unloading decides when to unload the code, classes and constants that nothing
// reaches. That takes a full collection, so it waits until their weight, which is
// roughly the bytes that they take, has grown in proportion to the cost.
//
// Invariant: after an unloading nothing names a shape's ID, a native's number or
// an address that has been freed. The machine's caches are simply emptied.
type unloading struct {
	kept  int64 // the weight that the last unloading left
	added int64 // the weight loaded since
	due   bool
}

// leastUnloaded is more than all but the largest programs weigh.
const leastUnloaded = 2 << 20

func shapeWeight(shape *object.Shape) int64 {
	return int64(400 + 2*len(shape.Text) + 100*len(shape.Slots))
}

func classWeight(d *bytecode.Declaration) int64 {
	weight := 500 + 100*len(d.Class.Fields)
	for _, preset := range d.Defaults {
		weight += len(preset.Text)
	}
	return int64(weight)
}

func (fn *function) weight() int64 {
	weight := 1000 + 64*fn.code.Len + 64*len(fn.proc.Code) + len(fn.proc.Source.Text)
	for _, text := range fn.proc.Strings {
		weight += 64 + 2*len(text)
	}
	return int64(weight)
}

// watchShapes counts the shapes that are added from now on. Those that there are
// already belong to the library and the machine, which keep them.
func (m *Machine) watchShapes() {
	for shape := range m.spaces.Shapes.All() {
		shape.Unloadable = false
	}
	m.spaces.Shapes.Added = func(shape *object.Shape) { m.charge(shapeWeight(shape)) }
}

// charge notes that something has been loaded. If that makes an unloading due,
// the next call or jump stops for it.
func (m *Machine) charge(weight int64) {
	u := &m.unloading
	if u.added += weight; m.spaces.Stress || u.added > max(leastUnloaded, u.kept, m.spaces.OldSize()/4) {
		u.due = true
		m.limit.Store(0)
	}
}

// Tidy unloads what nothing reaches, if enough has been loaded to make that worth
// while. A run does so by itself; Tidy is for Go code that makes or faults in
// objects between runs. It may collect, and it throws faults.
func (m *Machine) Tidy() {
	if m.unloading.due {
		m.unload()
	}
}

func (m *Machine) unload() {
	// Stored code can be loaded again, so too much of it is evicted as data is.
	evict := m.unloading.kept > max(m.spaces.Bound, leastUnloaded)
	m.unloading = unloading{}
	r := m.findReach(evict)
	m.native.Forget()
	m.unloadStandards(r)
	m.spaces.FreeStatic(func(obj object.Word) bool { return r.statics[obj] })
	m.spaces.Shapes.Unload(r.shapes)
	m.unloadCode()
	m.forgetAnswers()
	for shape := range m.spaces.Shapes.All() {
		m.unloading.kept += shapeWeight(shape)
	}
	for _, fn := range m.functions {
		m.unloading.kept += fn.weight()
	}
}

// unloadStandards matters because a generic procedure is bound anew for each type.
func (m *Machine) unloadStandards(r *reach) {
	maps.DeleteFunc(m.standards, func(_ bytecode.StandardRef, s fast.Standard) bool { return !r.statics[s.Closure] })
	spans := []arena.Span{{Len: fast.Subscripts}}
	for _, s := range m.standards {
		if s.Native >= 0 {
			spans = append(spans, arena.Span{At: s.Native, Len: 1})
		}
	}
	m.nativePool.Keep(spans)
}

func (fn *function) unloaded() bool { return fn.unit.Self.Unloaded() }

// unloadCode frees the code of the shapes that have been unloaded.
func (m *Machine) unloadCode() {
	spans := []arena.Span{{Len: len(startCode)}}
	for _, fn := range m.functions {
		if fn.unloaded() {
			clear(m.sites[fn.code.At:][:fn.code.Len])
		} else {
			spans = append(spans, fn.code)
		}
	}
	m.functions = slices.DeleteFunc(m.functions, (*function).unloaded)
	m.codePool.Keep(spans)
	m.sites = m.sites[:m.codePool.Top()]
	m.code.Release(m.instruction(m.codePool.Top()))
}

// forgetAnswers empties every cache that could name what has been unloaded.
func (m *Machine) forgetAnswers() {
	for _, fn := range m.functions {
		for i := range fn.length {
			switch in := fast.At(m.instruction(fn.code.At + i)); in.Plain() {
			case fast.Call, fast.GetField, fast.GetFieldPtr, fast.SetField, fast.SetFieldPtr:
				in.K = 0
			}
		}
	}
	clear(m.selections[:])
	m.classes.empty()
	if m.mirror != nil {
		clear(m.mirror.stops)
		maps.DeleteFunc(m.mirror.unfilled, func(fn *function, _ map[int][]fast.Instr) bool { return fn.unloaded() })
		maps.DeleteFunc(m.mirror.copies, func(fn *function, _ object.Word) bool { return fn.unloaded() })
	}
}
