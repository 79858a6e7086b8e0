package compiler

import (
	"github.com/pvm/pvm/internal/bytecode"
	"github.com/pvm/pvm/internal/checked"
	"github.com/pvm/pvm/internal/source"
	"github.com/pvm/pvm/internal/types"
)

// A table numbers distinct values in the order of their first use.
type table[T comparable] struct {
	entries []T
	indexes map[T]int64
}

func (t *table[T]) index(value T) int64 {
	i, found := t.indexes[value]
	if !found {
		if t.indexes == nil {
			t.indexes = map[T]int64{}
		}
		i = int64(len(t.entries))
		t.indexes[value], t.entries = i, append(t.entries, value)
	}
	return i
}

// tables gathers what the operands and positions of one procedure refer to.
type tables struct {
	strings   table[string]
	types     table[types.Type]
	classes   table[*types.Class]
	fields    table[checked.Field]
	standards table[bytecode.StandardRef]
	lines     table[*source.Piece]
}

func (t *tables) fill(p *bytecode.Proc) {
	p.Fields = t.fieldRefs()
	p.Strings, p.Types, p.Classes, p.Standards = t.strings.entries, t.types.entries, t.classes.entries, t.standards.entries
	for _, piece := range t.lines.entries {
		p.Lines = append(p.Lines, bytecode.Line{File: piece.File.Name, Number: piece.Line, Column: piece.Column, Text: piece.Text})
	}
}

// fieldRefs spells out the classes that each selection serves. A class that is
// declared twice is listed once.
func (t *tables) fieldRefs() (refs []bytecode.FieldRef) {
	var listedBy []int // for each class, 1 + the index of the last ref to list it
	for i := range t.fields.entries {
		ref := bytecode.FieldRef{Name: t.fields.entries[i].Name}
		for f := &t.fields.entries[i]; f != nil; f = f.Next {
			class := t.classes.index(f.Class)
			listedBy = append(listedBy, make([]int, len(t.classes.entries)-len(listedBy))...)
			if listedBy[class] != i+1 {
				listedBy[class], ref.Classes = i+1, append(ref.Classes, int32(class))
			}
		}
		refs = append(refs, ref)
	}
	return refs
}
