package engine

import (
	"context"

	"github.com/pvm/pvm/compiler"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/object"
	"github.com/pvm/pvm/internal/show"
	"github.com/pvm/pvm/internal/types"
)

// A Session runs a program that arrives entry by entry.
type Session struct {
	engine   *Engine
	compiler *compiler.Session
	values   map[int]*binding // by the compiler's ID
}

type binding struct {
	value   object.Word
	pointer bool
}

// A Result is something that an entry declared, or with no name its value.
type Result struct {
	Name     string
	Variable bool
	Value    string
	Type     types.Type
}

// NewSession returns a session with nothing declared.
func (e *Engine) NewSession(o compiler.Options) *Session {
	s := &Session{engine: e, compiler: compiler.NewSession(o), values: map[int]*binding{}}
	e.Collector.AddRoots(func(_ bool, visit func(*object.Word)) {
		for _, b := range s.values {
			if b.pointer {
				visit(&b.value)
			}
		}
	})
	return s
}

// Eval compiles and runs an entry. If it fails, it declares nothing.
func (s *Session) Eval(ctx context.Context, name string, source []byte) (results []Result, err error) {
	defer fault.Catch(&err)
	entry, err := s.compiler.Compile(name, source)
	if err != nil {
		return nil, &LoadError{err}
	}
	captured := make([]object.Word, len(entry.Uses))
	for i, id := range entry.Uses {
		captured[i] = s.values[id].value
	}
	closure, err := s.engine.Machine.Load(entry.Proc, captured...)
	if err != nil {
		return nil, &LoadError{err}
	}
	record, err := s.engine.Machine.Run(ctx, closure)
	if err := s.engine.flushAfter(err); err != nil {
		return nil, err
	}
	s.compiler.Accept(entry)
	h := s.engine.Heap
	shape := h.Spaces.Shapes.Of(record)
	field := func(i int) (object.Word, types.Type) {
		slot := shape.Slots[shape.Places[i]]
		if slot.Form.IsPointer() {
			return h.Load(record, shape.Places[i]), slot.Type
		}
		return *record.Slot(shape.Places[i]), slot.Type
	}
	for i, d := range entry.Declares {
		value, t := field(i)
		s.values[d.ID] = &binding{value, t.IsPointer()}
	}
	for i := range shape.Places {
		value, t := field(i)
		result := Result{Value: show.Value(h, value, t), Type: t}
		if i < len(entry.Declares) {
			d := entry.Declares[i]
			result.Name, result.Variable, result.Type = d.Name, d.Variable, d.Type
		}
		results = append(results, result)
	}
	return results, nil
}
