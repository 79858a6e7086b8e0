package lang

import (
	"fmt"
	"slices"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/checked"
	"github.com/pvm/pvm/internal/code/source"
	"github.com/pvm/pvm/internal/code/types"
)

// An Entry is one checked piece of a program that arrives in pieces, each of
// which runs before the next is written.
type Entry struct {
	// Main returns a structure that holds each of Declares that is not a
	// structure, and then a value of type Result unless that is void. It captures
	// the workspace's values by their names. A persistent name takes two fields: what
	// later entries capture, and its value.
	checked.Program
	Declares []Declaration
	Result   types.Type
}

// CheckEntry reads and checks an entry, in whose scope are the names of the
// workspace. first says that no entry has run in this process. Any error is an
// *Errors.
func CheckEntry(name string, text []byte, o Options, w Workspace, first bool) (*Entry, error) {
	sparing := recallFrom(w)
	sparing.skipped = map[string]bool{}
	if entry, err := checkEntry(name, text, o, sparing, first); !sparing.missed {
		return entry, err
	}
	return checkEntry(name, text, o, recallFrom(w), first)
}

func checkEntry(name string, text []byte, o Options, r *recalled, first bool) (*Entry, error) {
	c := newChecker(newEnvironment(o))
	c.recalled = r
	if c.interactive = o.Selection == nil; !c.interactive {
		c.parts = newParts()
	}
	c.open()
	body := c.mainFile(name, text, first)
	declared := slices.Collect(c.names.Locals())
	c.close()
	if err := c.failure(); err != nil {
		return nil, err
	}
	if !r.missed {
		c.giveWarnings()
	}
	if c.parts != nil {
		declared = c.keepSelected(body, declared)
	}
	entry := c.exportFrom(body, declared)
	entry.Sources = c.sources
	return entry, nil
}

// exportFrom makes an entry's body return what it declared and its final value.
func (c *checker) exportFrom(body *checked.Block, declared []*symbol) *Entry {
	entry := &Entry{}
	var values []checked.Expr
	for _, sym := range declared {
		if sym.kind == classKind {
			entry.Declares = append(entry.Declares, c.declarationOf(sym))
		} else if !isWild(sym.valueType()) {
			entry.Declares, values = append(entry.Declares, c.declarationOf(sym)), append(values, handOver(sym))
		}
		if sym.kind == persistentKind {
			values = append(values, readPersistent(sym.pos, sym))
		}
	}
	var pos source.Pos
	if n := len(body.Items); n > 0 {
		last := &body.Items[n-1]
		pos = last.Pos
		if t := last.Expr.Type(); t != types.Void && !isWild(t) {
			result := &checked.Variable{Type: t}
			last.Expr = &checked.Declare{Variable: result, Value: last.Expr}
			entry.Result, values = t.Erased(), append(values, &checked.Load{Variable: result})
		}
	}
	class := &types.Class{Name: "entry"}
	for i, value := range values {
		class.Fields = append(class.Fields, types.Field{Name: fmt.Sprint("value.", i+1), Type: value.Type().Erased()})
	}
	record := then(nil, checked.Step{Op: bytecode.New, Pos: pos, Class: &bytecode.Declaration{Class: class}, Operands: values, Result: types.Pntr})
	body.Items, body.Result = append(body.Items, checked.Item{Expr: record}), types.Pntr
	entry.Main = &checked.Procedure{Signature: types.ProcOf(nil, types.Pntr), Body: body}
	return entry
}

// handOver returns what later entries capture of sym: a variable's cell, or a
// constant's value.
func handOver(sym *symbol) checked.Expr {
	switch {
	case sym.known != nil:
		return sym.known
	case sym.kind == variableKind:
		sym.variable.Assigned, sym.variable.Captured = true, true
		return &checked.Holder{Variable: sym.variable}
	}
	return &checked.Load{Variable: sym.variable}
}
