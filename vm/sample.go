package vm

import (
	"iter"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/vm/internal/fast"
)

// A Sampler is given the calls that are under way, from the newest, each with the line that it has reached.
type Sampler func(calls iter.Seq2[*bytecode.Proc, bytecode.Line])

// SampleWith makes code that can tell its lines apart, and runs a little slower. Call it before loading
// any. Any goroutine may call the function that it returns, to have the sampler called at the end of the present line.
func (m *Machine) SampleWith(s Sampler) (request func()) {
	m.sampler = s
	return func() {
		m.sampleDue.Store(true)
		m.limit.Store(0)
	}
}

func (m *Machine) sample() {
	m.sampler(func(yield func(*bytecode.Proc, bytecode.Line) bool) {
		for f, s := range m.frames() {
			if before := f.pc - fast.InstrSize; f.pc == m.pc && f.pc != s.fn.entry && fast.At(before).IsPoll() {
				s = m.siteOf(before - fast.InstrSize)
			}
			if c, ok := callAt(s); ok && !yield(c.proc, c.line()) {
				return
			}
		}
	})
}
