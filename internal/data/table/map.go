package table

import (
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/owner"
	"github.com/pvm/pvm/internal/memory/keyset"
	"github.com/pvm/pvm/internal/memory/object"
)

// A Map is the entries of a map, or of one side of a table. It holds an address, and so
// lasts until the next collection.
type Map struct {
	*Kind
	obj word
}

func (m Map) root() *word  { return m.obj.Slot(rootSlot + int(m.side)) }
func (m Map) count() *word { return m.obj.Slot(countSlot + int(m.side)) }

func (m Map) index() index { return index{m.Kind, *m.obj.Slot(indexSlot + int(m.side))} }

func (m Map) isPacked() bool { return *m.obj.Slot(stateSlot) == packed && m.side == Strings }

// Len returns the number of entries.
func (m Map) Len() int {
	state := m.obj.Slot(stateSlot)
	if turn := word(m.heap.Turn + 1); *state != turn && m.obj.StoredKey() != 0 {
		*state = turn
		m.heap.Spaces.Reads.Whole.Add(m.obj.StoredKey())
	}
	return int(*m.count())
}

// Locate returns the object, and the slot in it, that hold the value under a key. The
// object is nil if there is no such key.
func (m Map) Locate(key word) (holder word, slot int) {
	key = m.inner(key)
	if x := m.index(); x.obj != object.Nil {
		return x.locate(key)
	} else if m.isPacked() {
		return m.locatePacked(key)
	}
	if leaf, i, found := m.reach(key); found {
		return leaf.obj, leaf.values + i
	}
	return object.Nil, 0
}

// Get returns the value under a key, or otherwise.
func (m Map) Get(key, otherwise word) word {
	if holder, slot := m.Locate(key); holder != object.Nil {
		return m.Load(holder, slot)
	}
	return otherwise
}

// Load returns the value in a slot that Locate has found.
func (k *Kind) Load(holder word, slot int) word {
	value := *holder.Slot(slot)
	if !k.pointers || value > 0 {
		return value
	}
	if value = k.heap.Load(holder, slot); value == object.Nil && !k.Value.HasNil() {
		malformed()
	}
	return value
}

// Put puts a value under a key. A table cannot hold nil, so there that removes the key.
func (m Map) Put(key, value word) {
	if value == object.Nil && m.maps == nil {
		m.Remove(key)
		return
	}
	key = m.inner(key)
	if m.isPacked() {
		m.unpack()
	}
	x := m.index()
	if x.obj == object.Nil && *m.root() == object.Nil && *m.obj.Slot(stateSlot) < 0 {
		x = m.newIndex()
	}
	if x.obj != object.Nil {
		if added, ok := x.put(key, value, int(*m.count())); ok {
			*m.count() += object.FromBool(added)
			return
		}
		m.becomeTree()
	}
	if m.noteEntering(); m.treePut(key, value) {
		m.heap.Touch(m.obj)
		*m.count()++
	} else {
		owner.Touch(m.heap, m.obj)
	}
}

// Remove removes a key, if it is there.
func (m Map) Remove(key word) {
	if key = m.inner(key); m.isPacked() {
		m.unpack()
	}
	if x := m.index(); x.obj != object.Nil {
		*m.count() -= object.FromBool(x.remove(key))
	} else if _, _, found := m.reach(key); found {
		m.noteEntering()
		m.removeReached()
		m.heap.Touch(m.obj)
		*m.count()--
	}
}

func (m Map) noteEntering() {
	if m.Kind == m.sides[Strings] {
		m.Entered++
	}
}

// Clear removes all the entries. It calls relieve, which may collect.
func (m Map) Clear(relieve func()) {
	if m.Len() == 0 {
		return
	}
	var changed *keyset.Set
	if m.obj.StoredKey() != 0 {
		root := m.child(m.obj, rootSlot+int(m.side))
		changed = m.heap.ChangedParts(root.obj, int(root.level()))
	}
	m.noteEntering()
	m.heap.Touch(m.obj)
	m.dropForms()
	*m.root(), *m.count() = object.Nil, 0
	if m.cleared++; changed == nil {
		return
	}
	for key := range changed.All() {
		if n, ok := m.asNode(m.heap.Fetch(key, types.Void)); ok {
			n.useWhole()
			n.splice(0, n.count(), 0)
		}
		relieve()
	}
}

// dropForms lets go of the side's index, or of its packed entries.
func (m Map) dropForms() {
	if *m.obj.Slot(indexSlot + int(m.side)) = object.Nil; m.isPacked() {
		*m.obj.Slot(valuesSlot), *m.obj.Slot(layoutSlot), *m.obj.Slot(stateSlot) = object.Nil, object.Nil, fresh
	}
}

// becomeTree gives the side that form. The tree grows apart, so that m never has half of one.
func (m Map) becomeTree() {
	x := m.index()
	if x.obj == object.Nil && !m.isPacked() {
		return
	}
	entries := x.ordered
	if m.isPacked() {
		entries = m.packedInOrder
	}
	draft := Map{m.Kind, m.heap.Make(m.shape)}
	var last node
	for key, value := range entries {
		if last.obj != object.Nil && last.count() < last.capacity {
			last.insert(last.count(), key, value)
		} else {
			draft.treePut(key, value)
			last = m.path[len(m.path)-1].node
		}
	}
	m.heap.Store(m.obj, rootSlot+int(m.side), *draft.root())
	m.dropForms()
}
