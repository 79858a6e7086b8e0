package vm

import (
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/show"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/vm/internal/fast"
)

// addSubscripts gives the first numbers to the natives that Index and SetIndex are on a list
// or a map.
func (m *Machine) addSubscripts() {
	m.nativePool.Take(fast.Subscripts)
	m.natives = []Native{
		fast.IndexList: func(a []object.Word) object.Word { return m.Lists.KindOf(a[0]).Get(a[0], a[1]) },
		fast.SetIndexList: func(a []object.Word) object.Word {
			m.Lists.KindOf(a[0]).Set(a[0], a[1], a[2])
			return 0
		},
		fast.IndexMap: m.indexMap,
		fast.SetIndexMap: func(a []object.Word) object.Word {
			m.tables.Open(a[0]).Put(a[1], a[2])
			return 0
		},
	}
}

func (m *Machine) indexMap(a []object.Word) object.Word {
	entries := m.tables.Open(a[0])
	holder, slot := entries.Locate(a[1])
	if holder == object.Nil {
		fault.Throwf(fault.Key, "the map has no key %s; has( m,key ) tests for one, and get( m,key,otherwise ) gives another value",
			show.Value(m.heap, a[1], entries.Key))
	}
	return entries.Load(holder, slot)
}

// defaultOf returns the value of a field that an object lacks, given what fitOf made of its default.
func (m *Machine) defaultOf(t types.Type, preset object.Word) object.Word {
	switch {
	case t.IsList():
		return m.Lists.Of(t.Elem()).Make()
	case t.IsMap():
		return m.tables.MapsOf(t).Make()
	case t.IsVector():
		return m.heap.Vector(m.spaces.Shapes.Container(t), preset, 0, 0)
	}
	return preset
}
