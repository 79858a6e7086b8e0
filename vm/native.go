package vm

import (
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/internal/pace"
	"github.com/pvm/pvm/vm/internal/fast"
	"github.com/pvm/pvm/vm/internal/native"
	"github.com/pvm/pvm/vm/internal/native/lower"
)

// CompileCode has the machine compile the code that it runs, if it can on this processor and if
// it fuses. Call it before loading any.
func (m *Machine) CompileCode(p pace.Pace) {
	if !m.fuse {
		return
	}
	world := lower.World{
		Spaces: m.spaces, Tables: m.tables, Lists: m.Lists, Entries: m.entries, Bytes: m.heap.Byte(0), Tracing: &m.tracing, Limit: &m.limit,
		SiteOf: func(in *fast.Instr) *fast.Site { return &m.siteOf(in.Address()).Site },
		ProcedureOf: func(in *fast.Instr) lower.Procedure {
			fn := m.siteOf(in.Address()).fn
			return lower.Procedure{Unit: fn.unit, Entry: fast.At(fn.entry), Starts: fn.starts, Length: fn.length, Library: fn.library}
		},
	}
	m.native = native.New(native.Host{World: world, Carry: m.carrier(), Read: m.heap.Read, Touch: m.heap.Touch}, p)
}

// Compiled returns how many procedures and loops have been compiled, and how often their code
// has left something to the interpreter.
func (m *Machine) Compiled() (units, exits int64) {
	if m.native == nil {
		return 0, 0
	}
	return m.native.Compiled, m.native.Exits
}

// runNative carries out a Hot instruction whose count has run out, and all that its code then
// does. Like assist, it returns an instruction's own fault.
func (m *Machine) runNative(hot *fast.Instr) *fault.Fault {
	if m.fp > object.Word(m.limit.Load()) {
		m.attend(m.fp)
	}
	if !m.native.Prepare(hot) {
		m.pc += fast.InstrSize
		return nil
	}
	fp, link := frame(m.fp), m.siteOf(m.pc).fn.Link()
	switch how, in, word := m.native.Run(hot, m.fp); how {
	case native.Left:
		m.pc, m.fp = in.Address(), word
	case native.Returned:
		call := fast.At(*fp.at(link) &^ linkMarks)
		fp -= frame(call.B)
		*fp.at(call.A) = word
		m.save(call.Next(), fp)
	case native.Stopped:
		return m.asked
	}
	return nil
}

// carrier returns the function that carries out an instruction for native code, and reports
// whether that may go on. It is called so often that it does the commonest cases itself.
// Were carrier inlined, Go would inline nothing in the copy that it made of the function.
//
//go:noinline
func (m *Machine) carrier() func(*fast.Instr, object.Word) bool {
	return func(in *fast.Instr, at object.Word) bool {
		m.pc, m.fp, m.asked = in.Address(), at, nil
		switch fp, op := frame(at), in.Plain(); {
		case op == fast.Native && !m.spaces.Pressed:
			m.args[0], m.args[1], m.args[2] = *fp.at(in.B), *fp.at(in.C), *fp.at(in.D)
			m.give(m.natives[in.K](m.args[:in.N]))
			m.pc += fast.InstrSize
		case op == fast.Concat && !m.spaces.Pressed:
			*fp.at(in.A) = m.heap.Concat(*fp.at(in.B), *fp.at(in.C))
			m.pc += fast.InstrSize
		default:
			m.asked = m.assist(in)
		}
		return m.asked == nil && m.fp == at && m.limit.Load() != 0
	}
}
