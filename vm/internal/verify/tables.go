package verify

import (
	"fmt"
	"math"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/types"
)

// checkTables checks all that does not depend on the stack: the procedure's
// types and classes, and the range of each operand.
func (v *verifier) checkTables(shared *Shared) error {
	p := v.proc
	errs := []error{checkHeading(p)}
	for _, inner := range p.Procs {
		errs = append(errs, checkHeading(inner))
	}
	for _, t := range p.Types {
		errs = append(errs, t.Check())
	}
	for _, class := range p.Classes {
		if _, err := shared.checkClass(class); err != nil {
			return err
		}
	}
	for _, s := range p.Standards {
		errs = append(errs, checkProcType(s.Type))
	}
	for _, ref := range p.Fields {
		t, err := shared.checkField(ref)
		if err != nil {
			return err
		}
		v.fieldTypes = append(v.fieldTypes, t)
	}
	for _, err := range errs {
		if err != nil {
			return err
		}
	}
	for pc, in := range p.Code {
		if int(in.Op) >= len(bytecode.Ops) {
			return fmt.Errorf("instruction %d has the unknown opcode %d", pc, uint8(in.Op))
		}
		info := &bytecode.Ops[in.Op]
		if !inRange(p, info.A, in.A) || !inRange(p, info.B, int64(in.B)) || in.Pos.Line < 0 || int(in.Pos.Line) > len(p.Lines) {
			return fmt.Errorf("instruction %d, %s, has an operand out of range", pc, in.Op)
		}
	}
	return nil
}

func checkHeading(p *bytecode.Proc) error {
	for _, c := range p.Captures {
		if err := c.Type.Check(); err != nil {
			return err
		}
	}
	return checkProcType(p.Type)
}

func checkProcType(t types.Type) error {
	if err := t.Check(); err != nil || t.IsProc() {
		return err
	}
	return fmt.Errorf("%s is not a procedure type", t)
}

func inRange(p *bytecode.Proc, kind bytecode.Operand, x int64) bool {
	n := 0
	switch kind {
	case bytecode.NoOperand, bytecode.IntOperand, bytecode.RealOperand:
		return true
	case bytecode.BoolOperand:
		n = 2
	case bytecode.CountOperand, bytecode.SlotOperand:
		n = math.MaxInt32
	case bytecode.TargetOperand:
		n = len(p.Code)
	case bytecode.RelationOperand:
		n = int(bytecode.GreaterOrEqual) + 1
	case bytecode.CaptureOperand:
		n = len(p.Captures)
	case bytecode.StringOperand:
		n = len(p.Strings)
	case bytecode.TypeOperand:
		n = len(p.Types)
	case bytecode.ClassOperand:
		n = len(p.Classes)
	case bytecode.FieldOperand:
		n = len(p.Fields)
	case bytecode.StandardOperand:
		n = len(p.Standards)
	case bytecode.ProcOperand:
		n = len(p.Procs)
	}
	return 0 <= x && x < int64(n)
}
