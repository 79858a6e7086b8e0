package inspect

import (
	"github.com/pvm/pvm/internal/memory/keyset"
	"github.com/pvm/pvm/pstore"
)

// An object that many rows lead to would be written for each, and with it all that it holds. So
// an export first finds the objects that it would meet twice, and then follows none of their pointers.
type sharing struct{ met, shared keyset.Set }

// meet reports whether an object is new.
func (s *sharing) meet(key pstore.Key) (isNew bool) {
	if isNew = s.met.Add(key); !isNew {
		s.shared.Add(key)
	}
	return isNew
}

// findShared needs the collection, and those of its rows that are structures, to have been met.
func (e *exporter) findShared(collection pstore.Key) {
	for row := range e.chosenRows(collection) {
		for _, name := range e.names {
			if cell, found := e.columns.cell(row, name); found {
				e.explore(cell, e.Depth)
			}
		}
	}
}

func (e *exporter) explore(value Value, levels int) {
	kind := e.KindOf(value)
	if !hasContents(kind) || !e.meet(value.Object) || levels == 0 || kind == Blob {
		return
	}
	for m := range e.members(value.Object, "") {
		e.explore(m.Value, levels-1)
	}
}

// hasContents reports whether an export can open objects of a kind.
func hasContents(kind Kind) bool { return kind == Structure || kind == Blob || kind.IsCollection() }
