package bytecode

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/pvm/pvm/internal/code/types"
)

// Disassemble lists p and the procedures inside it, with each line of source
// above the instructions that came from it. The code need not be verified.
func Disassemble(w io.Writer, p *Proc) error {
	out := bufio.NewWriter(w)
	name := p.Name
	if name == "" {
		name = "program"
	}
	list(out, p, name)
	return out.Flush()
}

func list(w *bufio.Writer, p *Proc, name string) {
	fmt.Fprintf(w, "%s: %s\n", name, p.Type)
	for _, c := range p.Captures {
		fmt.Fprintf(w, "  captures %s %s\n", c.Type, c.Name)
	}
	var shown int32
	for pc, in := range p.Code {
		if n := in.Pos.Line; n != shown && n > 0 && int(n) <= len(p.Lines) {
			line := p.Lines[n-1]
			fmt.Fprintf(w, "  ! %s:%d: %s\n", line.File, line.Number, strings.TrimSpace(line.Text))
			shown = n
		}
		info := Ops[in.Op]
		text := fmt.Sprintf("%6d  %-13s %s %s", pc, info.Name, p.operand(info.A, in.A), p.operand(info.B, int64(in.B)))
		fmt.Fprintln(w, strings.TrimRight(text, " "))
	}
	for i, inner := range p.Procs {
		fmt.Fprintln(w)
		list(w, inner, name+"/"+innerName(inner, int64(i)))
	}
}

// innerName tells the literals of one procedure apart by number.
func innerName(p *Proc, index int64) string {
	if p.Name == "" {
		return fmt.Sprintf("proc#%d", index)
	}
	return p.Name
}

var relationSigns = [...]string{Equal: "=", NotEqual: "~=", Less: "<", LessOrEqual: "<=", Greater: ">", GreaterOrEqual: ">="}

func (p *Proc) operand(kind Operand, n int64) string {
	switch kind {
	case NoOperand:
		return ""
	case RealOperand:
		return strconv.FormatFloat(math.Float64frombits(uint64(n)), 'g', -1, 64)
	case BoolOperand:
		return strconv.FormatBool(n != 0)
	case TargetOperand:
		return fmt.Sprint("to ", n)
	case RelationOperand:
		return describe(relationSigns[:], n, func(sign string) string { return sign })
	case CaptureOperand:
		return describe(p.Captures, n, func(c Captured) string { return c.Name })
	case StringOperand:
		return describe(p.Strings, n, quote)
	case TypeOperand:
		return describe(p.Types, n, types.Type.String)
	case ClassOperand:
		return describe(p.Classes, n, func(d *Declaration) string { return d.Class.String() })
	case FieldOperand:
		return describe(p.Fields, n, describeField)
	case StandardOperand:
		return describe(p.Standards, n, func(s StandardRef) string { return s.Name + ": " + s.Type.String() })
	case ProcOperand:
		return describe(p.Procs, n, func(inner *Proc) string { return innerName(inner, n) })
	default:
		return strconv.FormatInt(n, 10)
	}
}

func describe[T any](table []T, index int64, show func(T) string) string {
	if index < 0 || index >= int64(len(table)) {
		return fmt.Sprintf("%d (out of range)", index)
	}
	return show(table[index])
}

func describeField(ref *FieldRef) string {
	const mostListed = 8
	if ref == nil {
		return "of no class"
	}
	var names []string
	f := ref
	for ; f != nil && len(names) < mostListed; f = f.Next {
		names = append(names, f.Owner.Class.Name)
	}
	if f != nil {
		names = append(names, "...")
	}
	return ref.Name + " of " + strings.Join(slices.Compact(names), ", ")
}

// quote spells s as a string literal.
func quote(s string) string {
	escapes := strings.NewReplacer("\n", "'n", "\t", "'t", "\r", "'o", "\b", "'b", "\f", "'p", `"`, `'"`, "'", "''")
	return `"` + escapes.Replace(s) + `"`
}
