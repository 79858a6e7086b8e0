package lang

import (
	"fmt"
	"maps"

	"github.com/pvm/pvm/internal/bytecode"
	"github.com/pvm/pvm/internal/checked"
	"github.com/pvm/pvm/internal/source"
	"github.com/pvm/pvm/internal/types"
)

// A Session checks a program that arrives as separate entries, each of which
// runs before the next is written.
type Session struct {
	env     *environment
	started bool // an entry has been accepted
}

// NewSession returns a session in which only the standard names are in scope.
func NewSession(o Options) *Session { return &Session{env: newEnvironment(o)} }

// Check reads and checks an entry, and leaves the session as it was. Calling
// accept adds the entry's declarations to the session. Any error is an *Errors.
func (s *Session) Check(name string, text []byte) (entry *checked.Program, accept func(), err error) {
	c := newChecker(s.env)
	c.interactive = true
	c.open()
	body := c.mainFile(name, text, !s.started)
	var declared []*symbol
	for sym := range c.names.Locals() {
		declared = append(declared, sym)
	}
	c.close()
	if err := c.failure(); err != nil {
		return nil, nil, err
	}
	entry, lasting := exportFrom(body, declared)
	entry.Sources = &c.sources
	included := c.included
	return entry, func() {
		s.started = true
		maps.Copy(s.env.includedBefore, included)
		for _, sym := range lasting {
			s.env.bind(sym)
		}
	}, nil
}

// exportFrom makes an entry's body return what it declared and its final
// value. It also gives the symbols by which later entries know those names.
func exportFrom(body *checked.Block, declared []*symbol) (*checked.Program, []*symbol) {
	entry := &checked.Program{}
	var lasting []*symbol
	var values []checked.Expr
	for _, sym := range declared {
		if sym.kind == classKind {
			lasting = append(lasting, sym)
		} else if !isWild(sym.valueType()) {
			later, value := outlive(sym)
			lasting, values = append(lasting, later), append(values, value)
			entry.Declares = append(entry.Declares, later.variable)
		}
	}
	var pos source.Pos
	if n := len(body.Items); n > 0 {
		last := &body.Items[n-1]
		pos = last.Pos
		if t := last.Expr.Type(); t != types.Void && !isWild(t) {
			result := &checked.Variable{Type: t}
			last.Expr = &checked.Declare{Variable: result, Value: last.Expr}
			entry.Result, values = t, append(values, &checked.Load{Variable: result})
		}
	}
	class := &types.Class{Name: "entry"}
	for i, value := range values {
		class.Fields = append(class.Fields, types.Field{Name: fmt.Sprint("value.", i+1), Type: value.Type()})
	}
	record := then(nil, checked.Step{Op: bytecode.New, Pos: pos, Class: class, Operands: values, Result: types.Pntr})
	body.Items, body.Result = append(body.Items, checked.Item{Expr: record}), types.Pntr
	entry.Main = &checked.Procedure{Signature: types.ProcOf(nil, types.Pntr), Body: body}
	return entry, lasting
}

// outlive returns the symbol that stands for sym in later entries, and what its
// own entry must hand over: a variable's cell, or a constant's value.
func outlive(sym *symbol) (*symbol, checked.Expr) {
	later := *sym
	later.variable = &checked.Variable{Name: sym.name, Type: sym.valueType(), Captured: true}
	switch {
	case sym.known != nil:
		return &later, sym.known
	case sym.kind == variableKind:
		sym.variable.Assigned, sym.variable.Captured, later.variable.Assigned = true, true, true
		return &later, &checked.Holder{Variable: sym.variable}
	}
	return &later, &checked.Load{Variable: sym.variable}
}
