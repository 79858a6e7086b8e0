package mend

import (
	"bytes"
	"slices"

	"github.com/pvm/pvm/internal/code/bytecode"
)

// Code that is kept, as for a call under way, may still make closures and call itself. Both must
// then come to the new text. Its instructions stay in their places, so that its frames still fit.

// reachable returns the first instruction that can run, once control is at pc.
func reachable(p *bytecode.Proc, pc int) int {
	for i := len(p.Code) - 1; i >= max(pc, 0); i-- {
		if in := p.Code[i]; bytecode.Ops[in.Op].A == bytecode.TargetOperand {
			pc = min(pc, int(in.A))
		}
	}
	return max(pc, 0)
}

// keptCode returns old code with the new text of the procedures that it makes from pc on.
func (m *mender) keptCode(old *bytecode.Proc, pc int) *bytecode.Proc {
	kept := old
	for _, in := range old.Code[min(reachable(old, pc), len(old.Code)):] {
		if in.Op != bytecode.Closure {
			continue
		}
		if inner := m.innerCode(old.Procs[in.A]); inner != old.Procs[in.A] {
			if kept == old {
				kept = new(*old)
				kept.Procs = slices.Clone(old.Procs)
			}
			kept.Procs[in.A] = inner
		}
	}
	return kept
}

// innerCode returns the code to put in place of a procedure that kept code makes. It must take the same captures.
func (m *mender) innerCode(old *bytecode.Proc) *bytecode.Proc {
	d := m.successor(old)
	if d == nil {
		return m.keptCode(old, 0)
	}
	adapted := *d.Proc
	adapted.Offset, adapted.Code = old.Offset, slices.Clone(d.Code)
	adapted.TakeCaptures(old)
	for i, in := range adapted.Code {
		if in.Op != bytecode.Capture {
			continue
		}
		at := slices.IndexFunc(m.source.namesIn(old), m.source.namesIn(d.Proc)[in.A].mayBe)
		if adapted.Code[i].A = int64(at); at < 0 {
			m.refuse("%s now uses %s, but a call that is under way is yet to declare it, and cannot supply that", describe(old), d.Captures[in.A].Name)
			return old
		}
	}
	if bytes.Equal(bytecode.Encode(&adapted), bytecode.Encode(old)) {
		return old
	}
	m.noteChange(old, &adapted)
	return &adapted
}

func callsItself(p *bytecode.Proc) bool {
	return slices.ContainsFunc(p.Code, func(in bytecode.Instr) bool { return in.Op == bytecode.Self })
}

// callingAnother returns code that has one more capture, which it uses in place of itself.
func callingAnother(old *bytecode.Proc) *bytecode.Proc {
	p := *old
	p.Code, p.Captures = slices.Clone(old.Code), append(slices.Clone(old.Captures), bytecode.Captured{Name: old.Name, Type: old.Type})
	for i, in := range p.Code {
		if in.Op == bytecode.Self {
			p.Code[i].Op, p.Code[i].A = bytecode.Capture, int64(len(old.Captures))
		}
	}
	return &p
}
