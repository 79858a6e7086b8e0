package verify

import (
	"errors"
	"fmt"
	"math"

	"github.com/pvm/pvm/internal/bytecode"
	"github.com/pvm/pvm/internal/types"
)

// checkTables checks all that does not depend on the stack: the procedure's
// types and classes, and the range of each operand.
func (v *verifier) checkTables() error {
	p := v.proc
	errs := []error{checkHeading(p)}
	for _, inner := range p.Procs {
		errs = append(errs, checkHeading(inner))
	}
	for _, t := range p.Types {
		errs = append(errs, t.Check())
	}
	for _, class := range p.Classes {
		errs = append(errs, class.Check())
	}
	for _, s := range p.Standards {
		errs = append(errs, checkProcType(s.Type))
	}
	errs = append(errs, v.checkFields())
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

// checkFields works out the type of each field reference.
func (v *verifier) checkFields() error {
	byName := make([]map[string]types.Type, len(v.proc.Classes))
	for _, ref := range v.proc.Fields {
		var t types.Type
		for i, c := range ref.Classes {
			if c < 0 || int(c) >= len(byName) {
				return errors.New("a field's class is out of range")
			}
			if byName[c] == nil {
				fields := v.proc.Classes[c].Fields
				byName[c] = make(map[string]types.Type, len(fields))
				for _, f := range fields {
					byName[c][f.Name] = f.Type
				}
				if len(byName[c]) != len(fields) {
					return errors.New("a class has two fields of one name")
				}
			}
			if i > 0 && byName[c][ref.Name] != t {
				return fmt.Errorf("field %.60q has two types", ref.Name)
			}
			t = byName[c][ref.Name]
		}
		if t == types.Void {
			return fmt.Errorf("field %.60q is not in its class", ref.Name)
		}
		v.fieldTypes = append(v.fieldTypes, t)
	}
	return nil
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
