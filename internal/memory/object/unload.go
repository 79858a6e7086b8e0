package object

import (
	"maps"
	"slices"
)

// A shape that is Unloadable lasts only while an object has it, or code that may
// yet run names it. Its ID is then given to another.
//
// Invariant: shapes are unloaded only between two instructions, or between two
// uses of an engine. Go code may hold one until then, even across a collection.
// To hold one for longer it must clear Unloadable, or let go in OnUnload.

// Unloaded reports whether the shape has been unloaded, and so must not be used.
func (s *Shape) Unloaded() bool { return s.ID == 0 }

// OnUnload has forget called whenever some shapes have been unloaded.
func (s *Shapes) OnUnload(forget func()) { s.forgetters = append(s.forgetters, forget) }

// Limit returns a number above every shape's ID.
func (s *Shapes) Limit() int { return len(s.byID) }

// Unload removes the unloadable shapes that are not in use, which is by ID.
func (s *Shapes) Unload(inUse []bool) {
	before := len(s.freeIDs)
	for id, shape := range s.byID {
		if shape != nil && shape.Unloadable && !inUse[id] {
			s.byID[id], shape.ID = nil, 0
			s.freeIDs = append(s.freeIDs, ShapeID(id))
		}
	}
	if len(s.freeIDs) == before {
		return
	}
	s.trimIDs()
	maps.DeleteFunc(s.byDescriptor, func(_ string, shape *Shape) bool { return shape.Unloaded() })
	s.trimFamilies()
	for _, forget := range s.forgetters {
		forget()
	}
}

// trimIDs drops the free IDs above the last in use. The rest are put in descending
// order, so that the lowest is used first and the tables stay short.
func (s *Shapes) trimIDs() {
	slices.Sort(s.freeIDs)
	n := len(s.byID)
	for last := len(s.freeIDs) - 1; last >= 0 && int(s.freeIDs[last]) == n-1; last-- {
		s.freeIDs, n = s.freeIDs[:last], n-1
	}
	s.byID, s.pointers, s.Families = s.byID[:n], s.pointers[:n], s.Families[:n]
	slices.Reverse(s.freeIDs)
}

// trimFamilies forgets the names that no class has any more.
func (s *Shapes) trimFamilies() {
	s.byName = map[string]Family{}
	for shape := range s.All() {
		if shape.Class != nil {
			s.byName[shape.Class.Name] = s.Families[shape.ID]
		}
	}
}
