package stdlib

import (
	"context"
	"io"
	"maps"
	"os"

	"github.com/pvm/pvm/compiler"
	"github.com/pvm/pvm/internal/blocking"
	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/data/slots"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/lang"
)

// compileEntry is a function because compiling needs the table that holds it.
func compileEntry() []entry {
	return []entry{{
		name: "compile",
		help: "Compiles the text of one proc literal. The holder is a structure with one procedure field, which states the type expected: " +
			"given structure h( proc() f ), the call compile( text,h( proc() ; {} ) )( f ) is the new procedure. " +
			"Gives a copy of the holder with the new procedure, or an error.record.",
		forms: []form{{signature: "proc( string,pntr -> pntr )", run: runCompile}},
	}}
}

// compiled holds the shapes of what compile has loaded, by encoding, so that equal
// code is loaded once. It does not keep them loaded.
type compiled map[string]*object.Shape

func (c compiled) forgetUnloaded() {
	maps.DeleteFunc(c, func(_ string, shape *object.Shape) bool { return shape.Unloaded() })
}

// sourceCost is roughly the memory that a byte of source takes while it is compiled.
const sourceCost = 8

func runCompile(l *Library, a []word) word { return recorded((*Library).compile)(l, a) }

func (l *Library) compile(a []word) word {
	h, holder := l.heap, a[1]
	shape, place := l.procedureField(holder)
	h.RequireRoom(sourceCost * len(object.Text(a[0])))
	options := compiler.Options{Standards: l.Standards()}
	if l.host.Files {
		options.ReadFile = l.readIncluded
	}
	code, err := compiler.CompileLiteral("<compile>", []byte(object.Text(a[0])), shape.Slots[place].Type, options)
	if err != nil {
		l.throwIfStopped(context.Cause(l.waiting()))
		fault.Throwf(fault.Compile, "%v", err)
	}
	members := make([]word, len(shape.Places))
	for i, slot := range shape.Places {
		if slot == place {
			members[i] = l.closureOf(code)
		} else {
			members[i] = slots.Field(h, holder.Fields(), shape, i)
		}
	}
	return h.MakeWith(shape, members...)
}

func (l *Library) procedureField(holder word) (shape *object.Shape, place int) {
	if holder == object.Nil {
		fault.Throwf(fault.Nil, "the holder is nil, and must be a structure with one procedure field")
	}
	shape = l.heap.Spaces.Shapes.Of(l.heap.Read(holder))
	place, ok := ProcedureField(shape)
	if !ok {
		fault.Throwf(fault.Class, "the holder must be a structure with one procedure field, and it is %.200s", shape)
	}
	return shape, place
}

// ProcedureField returns the slot of a holder's procedure, and reports whether
// the shape is a holder's: a structure's with just one procedure field.
func ProcedureField(shape *object.Shape) (place int, ok bool) {
	found := 0
	for i, slot := range shape.Slots {
		if slot.Type.IsProc() {
			place, found = i, found+1
		}
	}
	return place, found == 1 && shape.Kind == object.StructureKind
}

func (l *Library) closureOf(code *bytecode.Proc) word {
	if code == nil {
		return object.Nil
	}
	encoding := string(bytecode.Encode(code))
	if shape := l.compiled[encoding]; shape != nil {
		return l.heap.MakeWith(shape)
	}
	closure, err := l.Machine.Load(code)
	fault.Check(err)
	l.compiled[encoding] = l.heap.Spaces.Shapes.Of(closure)
	return closure
}

func (l *Library) readIncluded(path string) ([]byte, error) {
	file, err := blocking.Open(l.waiting(), path, os.O_RDONLY, 0)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(blocking.Reader{Context: l.waiting(), File: file}, lang.MaxSource+1))
}
