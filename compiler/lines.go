package compiler

import (
	"slices"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/grow"
	"github.com/pvm/pvm/internal/code/source"
)

// A lineTable numbers pieces of source, which it knows by their starts, in the
// order of their first use. Code mostly follows its source, so most need no map.
type lineTable struct {
	starts []source.Pos
	// highest[i] is the greatest of starts[:i+1], which makes it sorted.
	highest []source.Pos
	late    map[source.Pos]int // the pieces that came after a higher one
}

func (t *lineTable) index(start source.Pos) int {
	n, highest := len(t.starts), start
	switch {
	case n > 0 && t.starts[n-1] == start:
		return n - 1
	case n > 0 && t.highest[n-1] >= start:
		if i, found := slices.BinarySearch(t.highest, start); found {
			return i
		}
		if i, found := t.late[start]; found {
			return i
		}
		if t.late == nil {
			t.late = map[source.Pos]int{}
		}
		t.late[start], highest = n, t.highest[n-1]
	}
	t.starts, t.highest = grow.Append(t.starts, start), grow.Append(t.highest, highest)
	return n
}

func (t *lineTable) lines(sources *source.Set) []bytecode.Line {
	lines := grow.To([]bytecode.Line(nil), len(t.starts))
	for _, start := range t.starts {
		piece, _ := sources.Locate(start)
		lines = append(lines, bytecode.Line{File: piece.File.Name, Number: piece.Line, Column: piece.Column, Text: piece.Text()})
	}
	return lines
}
