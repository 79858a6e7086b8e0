package compiler

import (
	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/lang"
)

// An Entry is one compiled piece of a program that arrives in pieces, as in a
// REPL.
type Entry struct {
	// Proc is a proc( -> pntr ), whose captures are named as in the workspace. It
	// returns a structure whose fields are each of Declares that is not a
	// structure, and then the value of the final clause unless Result is void. A
	// variable is captured and returned as its cell. A persistent name takes two
	// fields, as in a lang.Entry.
	Proc     *bytecode.Proc
	Declares []lang.Declaration
	Result   types.Type
}

// CompileEntry compiles an entry, as lang.CheckEntry checks it.
func CompileEntry(name string, source []byte, o Options, w lang.Workspace, first bool) (*Entry, error) {
	entry, err := lang.CheckEntry(name, source, lang.Options(o), w, first)
	if err != nil {
		return nil, err
	}
	proc, _ := generate(entry.Main, entry.Sources)
	return &Entry{Proc: proc, Declares: entry.Declares, Result: entry.Result}, nil
}
