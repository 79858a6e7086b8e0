package engine

import (
	"errors"
	"fmt"
	"iter"

	"github.com/pvm/pvm/gc/storegc"
	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/table"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/keyset"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// LostAndFound is the database of what a salvage finds cut off from the roots.
const LostAndFound = "lost+found"

// Salvaged is the outcome of Salvage.
type Salvaged struct {
	Objects int64        `json:"objects"` // that were readable
	Faults  []string     `json:"faults"`
	Lost    []pstore.Key `json:"lost"`
	Mended  []pstore.Key `json:"mended"` // that pointed to a lost one
	Found   int64        `json:"found"`  // entries of LostAndFound
}

// A mender makes a sound store of one that has lost objects.
type mender struct {
	*Inspector
	file   *pstore.File
	lost   keyset.Set
	report *Salvaged
}

// Salvage copies what is readable in the store at path to a new one at dest,
// and mends that. Any classes and procedures that are lost are taken from the
// programs, which are loaded and not run.
func Salvage(path, dest string, programs []*bytecode.Proc) (Salvaged, error) {
	copied, err := pstore.Salvage(path, dest)
	report := Salvaged{Objects: copied.Objects, Faults: []string{}, Lost: []pstore.Key{}, Mended: []pstore.Key{}}
	for _, f := range copied.Faults {
		report.Faults = append(report.Faults, f.Error())
	}
	if err != nil || len(copied.Lost) == 0 {
		return report, err
	}
	file, err := pstore.Open(dest, pstore.Options{})
	if err != nil {
		return report, err
	}
	err = Inspect(file, func(in *Inspector) error {
		m := &mender{Inspector: in, file: file, report: &report}
		for _, key := range copied.Lost {
			m.lost.Add(key)
		}
		for _, p := range programs {
			if _, err := in.Machine.Load(p); err != nil {
				return err
			}
		}
		m.mend()
		return nil
	})
	if err == nil {
		// The objects whose classes are lost would fail a check until they went.
		_, err = storegc.Collect(file, nil, nil)
	}
	if err != nil {
		err = fmt.Errorf("%s has what was readable, but could not be mended: %w", dest, err)
	}
	return report, errors.Join(err, file.Close())
}

func (m *mender) mend() {
	m.Transaction.Unrestrict()
	for _, key := range m.Transaction.RestoreDescriptors(m.lost.Has) {
		m.lost.Remove(key)
	}
	// An object whose class is lost cannot be read. Nothing will point to it, so
	// it goes with the rest of the garbage.
	var values keyset.Set
	var lastGroup pstore.Group
	for obj, err := range m.file.Objects() {
		fault.Check(err)
		if lastGroup = obj.Key.Group(); lastGroup == 0 {
			continue // it is of the directory, a descriptor or a saved run
		} else if len(obj.Refs) == 0 || m.lost.Has(obj.Refs[0]) {
			m.lost.Add(obj.Key)
			m.report.Objects--
		} else {
			values.Add(obj.Key)
		}
	}
	husks := m.loseWithCells(&values)
	for key := range m.lost.All() {
		m.report.Lost = append(m.report.Lost, key)
		lastGroup = max(lastGroup, key.Group())
	}
	m.Transaction.MendDirectory(m.lost.Has, lastGroup, m.Library.Tables.Make)
	if len(husks) > 0 {
		m.Transaction.Restate(husks)
	}
	// Changing a member of an extent marks its piece, so that must be sound first.
	for _, parts := range [...]bool{true, false} {
		for obj := range m.each(&values) {
			if m.Library.Extents.IsPart(obj) == parts {
				m.blankLosses(obj)
			}
		}
	}
	for obj := range m.each(&values) {
		if obj.Header().Is(object.Paged) {
			m.mendPages(*obj.Key(), m.Heap.Spaces.Shapes.Of(obj).Type)
		}
	}
	for obj := range m.each(&values) {
		m.Library.Tables.Mend(obj)
		m.Library.Blobs.Mend(obj)
		m.Library.Graphics.Mend(obj)
		if lists := m.Machine.Lists.KindOf(obj); lists != nil {
			lists.Mend(obj, m.blank)
		}
	}
	m.Transaction.Flush()
	for obj := range m.each(&values) {
		if key := *obj.Key(); m.Library.Extents.Is(obj) {
			m.Library.Extents.Mend(func() object.Word { return m.Heap.Fetch(key, types.Void) }, m.Relieve)
		}
	}
	m.Transaction.Commit()
	m.gatherStrays(&values)
}

// loseWithCells counts as lost the members of extents whose cells are. It returns
// empty records to replace their tickets, since even garbage may not refer to what is absent.
func (m *mender) loseWithCells(values *keyset.Set) (husks []pstore.Object) {
	var unreadable keyset.Set
	for key := range values.All() {
		m.Relieve()
		if fault.Try(func() { m.Heap.Whole(key) }) != nil {
			unreadable.Add(key)
		}
	}
	for key := range unreadable.All() {
		values.Remove(key)
		m.lost.Add(key)
		m.report.Objects--
		husks = append(husks, pstore.Object{Key: key})
	}
	return husks
}

// each yields the objects with the keys.
func (m *mender) each(keys *keyset.Set) iter.Seq[object.Word] {
	return func(yield func(object.Word) bool) {
		for key := range keys.All() {
			if m.Relieve(); !yield(m.Heap.Fetch(key, types.Void)) {
				return
			}
		}
	}
}

// blankLosses replaces each pointer to a lost object by an empty value.
func (m *mender) blankLosses(obj object.Word) {
	shapes, mended := m.Heap.Spaces.Shapes, false
	for i, pointer := range m.Heap.Read(obj).Body()[:shapes.Pointers(*obj.Header())] {
		if pointer.IsKey() && m.lost.Has(pointer.AsKey()) {
			blank := object.Nil
			if slot := shapes.Of(obj).Slot(i); !slot.Optional {
				blank = m.blank(slot.Type)
			}
			m.Heap.Store(obj, i, blank)
			mended = true
		}
	}
	if mended {
		m.report.Mended = append(m.report.Mended, *obj.Key())
	}
}

// mendPages gives a paged vector a page of empty values for each that is lost.
func (m *mender) mendPages(key pstore.Key, t types.Type) {
	for i := 0; i == 0 || i < m.Heap.Len(m.Heap.Fetch(key, t)); i += object.PageLen {
		m.Relieve()
		m.Heap.MendPage(m.Heap.Fetch(key, t), i, m.blank(t.Elem()))
	}
}

func (m *mender) blank(t types.Type) object.Word {
	h := m.Heap
	switch {
	case t == types.String:
		return h.String("")
	case t.IsVector():
		return h.Vector(h.Spaces.Shapes.Container(t), 1, 0, 0)
	case t.IsList():
		return m.Machine.Lists.Of(t.Elem()).Make()
	case t.IsMap():
		return m.Library.Tables.MapsOf(t).Make()
	case t.IsChannel():
		return m.Machine.Channels.Of(t.Elem()).Make(0)
	case t.IsCell():
		cell := h.Make(h.Spaces.Shapes.Container(t))
		*cell.Slot(0) = m.blank(t.Elem())
		h.Remember(cell, cell.Body())
		return cell
	case t == types.Pic || t == types.Image || t == types.ConstImage:
		return m.Library.Graphics.Blank(t)
	case t.IsPointer() && !t.HasNil():
		fault.Throwf(fault.Damaged, "a lost %s cannot be replaced", t)
	}
	return object.Nil
}

// gatherStrays enters in LostAndFound the objects that no root reaches, each
// unless an earlier one does. Parents mostly have lower keys than their children.
func (m *mender) gatherStrays(values *keyset.Set) {
	var reached keyset.Set
	reach := func(key pstore.Key) {
		for pending := []pstore.Key{key}; len(pending) > 0; {
			key, pending = pending[len(pending)-1], pending[:len(pending)-1]
			if reached.Add(key) {
				fault.Check(m.file.Refs(key, func(ref pstore.Key) { pending = append(pending, ref) }))
			}
		}
	}
	reach(pstore.RootKey)
	h, tables := m.Heap, m.Library.Tables
	var found pstore.Key
	for key := range values.All() {
		if reached.Has(key) {
			continue
		}
		if m.Relieve(); found == 0 {
			found = m.Transaction.OpenOrCreate(LostAndFound, tables.Make)
		}
		stray := m.asEntry(h.Fetch(key, types.Void), &reached)
		if stray == object.Nil {
			continue
		}
		reach(key)
		tables.Enter(m.Transaction.Root(found), table.Ints, object.Word(key), stray)
		m.report.Found++
	}
	m.Transaction.Commit()
}

// asEntry returns a pntr that leads to what a stray object holds, or nil if it holds nothing.
func (m *mender) asEntry(stray object.Word, reached *keyset.Set) object.Word {
	h := m.Heap
	switch {
	case h.Spaces.Shapes.Of(stray).Type.IsCell() || m.Library.Extents.IsPart(stray):
		return object.Nil
	case h.IsVectorPart(stray):
		stray = h.Unbind(stray)
	case m.Machine.Lists.IsPart(stray):
		stray = m.Machine.Lists.Unbind(stray)
	case m.Library.Tables.IsNode(stray):
		stray = m.Library.Tables.Around(stray, reached.Has)
	case m.Library.Blobs.IsNode(stray):
		stray = m.Library.Blobs.Around(stray)
	}
	if stray == object.Nil || h.Spaces.Shapes.Of(stray).Type == types.Pntr {
		return stray
	}
	class := &types.Class{Name: "found", Fields: []types.Field{{Name: "found.value", Type: h.Spaces.Shapes.Of(stray).Type}}}
	return h.MakeWith(h.Spaces.Shapes.Structure(class), stray)
}
