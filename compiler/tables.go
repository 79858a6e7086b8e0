package compiler

import (
	"slices"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/grow"
	"github.com/pvm/pvm/internal/code/source"
	"github.com/pvm/pvm/internal/code/types"
)

// A table numbers distinct values in the order of their first use.
type table[T comparable] struct {
	entries []T
	indexes map[T]int32
}

// searched is how many entries are found by looking through them. Most tables
// stay that short, and never pay for a map.
const searched = 16

func (t *table[T]) index(value T) int64 {
	if i := slices.Index(t.entries[:min(len(t.entries), searched)], value); i >= 0 {
		return int64(i)
	}
	if i, found := t.indexes[value]; found {
		return int64(i)
	}
	i := int64(len(t.entries))
	t.entries = grow.Append(t.entries, value)
	if i == searched {
		t.indexes = map[T]int32{}
	}
	if i >= searched {
		t.indexes[value] = int32(i)
	}
	return i
}

// tables gathers what the operands and positions of one procedure refer to.
type tables struct {
	strings   table[string]
	types     table[types.Type]
	classes   table[*bytecode.Declaration]
	fields    table[*bytecode.FieldRef]
	standards table[bytecode.StandardRef]
	lines     lineTable
}

func (t *tables) fill(p *bytecode.Proc, sources *source.Set) {
	p.Fields = t.fields.entries
	p.Strings, p.Types, p.Classes, p.Standards = t.strings.entries, t.types.entries, t.classes.entries, t.standards.entries
	p.Lines = t.lines.lines(sources)
}
