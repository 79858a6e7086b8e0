package compiler

import (
	"github.com/pvm/pvm/internal/bytecode"
	"github.com/pvm/pvm/internal/checked"
	"github.com/pvm/pvm/internal/types"
	"github.com/pvm/pvm/lang"
)

// A Session compiles a program that arrives as separate entries, as in a REPL.
// It keeps their names and types; the caller keeps their values, by ID.
type Session struct {
	scope  *lang.Session
	ids    map[*checked.Variable]int
	lastID int
}

// An Entry is one compiled piece of a session.
type Entry struct {
	// Proc is a proc( -> pntr ). It returns a structure whose fields are each of
	// Declares, and then the value of the final clause unless Result is void.
	Proc *bytecode.Proc
	// Uses gives, for each of Proc.Captures, the ID of what it captures.
	Uses     []int
	Declares []Declared
	Result   types.Type

	variables []*checked.Variable // in step with Declares
	accept    func()
}

// A Declared is a constant, variable or procedure at the top of an entry.
type Declared struct {
	ID   int // unique in the session
	Name string
	Type types.Type
	// Variable says that the entry returns, and later ones capture, a cell that
	// holds the value.
	Variable bool
}

// NewSession returns a session in which only the standard names are in scope.
func NewSession(o Options) *Session {
	return &Session{scope: lang.NewSession(lang.Options(o)), ids: map[*checked.Variable]int{}}
}

// Compile compiles an entry in the scope of those accepted so far. Any error is
// a *lang.Errors.
func (s *Session) Compile(name string, source []byte) (*Entry, error) {
	program, accept, err := s.scope.Check(name, source)
	if err != nil {
		return nil, err
	}
	proc, captures := generate(program.Main, program.Sources)
	e := &Entry{Proc: proc, Result: program.Result, variables: program.Declares, accept: accept}
	for _, v := range captures {
		e.Uses = append(e.Uses, s.ids[v])
	}
	for _, v := range program.Declares {
		s.lastID++
		e.Declares = append(e.Declares, Declared{ID: s.lastID, Name: v.Name, Type: v.Type, Variable: v.InCell()})
	}
	return e, nil
}

// Accept brings into scope the declarations of an entry that has run well. They
// hide any earlier ones of the same names.
func (s *Session) Accept(e *Entry) {
	e.accept()
	for i, v := range e.variables {
		s.ids[v] = e.Declares[i].ID
	}
}
