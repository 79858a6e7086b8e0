package vm

import (
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/vm/internal/fast"
)

// watchSelection reports a selection that has just been made, and empties its
// caches. The next then leaves the interpreter too, which so needs no test of its
// own for whether it is being watched.
func (m *Machine) watchSelection(in *fast.Instr, p object.Word) {
	s := m.siteOf(m.pc)
	m.Selected(s.fn.proc, m.spaces.Shapes.Of(p.Fields()), s.fn.proc.Fields[s.bytecode().A].Name)
	*m.selection(in, in.K) = selection{}
	in.K = 0
}

// emptyCaches makes the first run of each selection leave the interpreter.
func emptyCaches(code []fast.Instr) {
	for i := range code {
		switch code[i].Op {
		case fast.GetField, fast.GetFieldPtr, fast.SetField, fast.SetFieldPtr:
			code[i].K = 0
		}
	}
}
