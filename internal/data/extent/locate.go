package extent

import (
	"slices"

	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// A locator finds the positions of the members that the extent's index (index.go)
// lacks: those that this transaction has added, or all if there is no index. It is
// not stored: a process builds one when it first adds or removes an object that
// might be a member, and keeps it for as long as it alone changes the extent.
//
// Invariant: while the extent has the stamp, each member from start to end is entered.
type locator struct {
	stamp      word
	start, end word
	// positions is by key where there is one, as a slot would hold it, and otherwise
	// by address. Entries are not removed, so each is checked when it is found.
	positions map[word]word
	// The members that are entered by address must be entered again when they move:
	// the young by any collection, and the old by a full one.
	young, old        []entry
	collections, full int64
	rekeyed           int64
}

type entry struct{ address, position word }

const maxLocators = 16

func (x *Extents) locatorOf(e word) *locator {
	for _, l := range x.locators {
		if l.stamp == *e.Slot(stampSlot) && l.rekeyed == x.heap.Rekeyed {
			return l
		}
	}
	return nil
}

// follow keeps a locator, if there is one, past a change that moved no member.
func (l *locator) follow(e word) {
	if l != nil {
		l.stamp = *e.Slot(stampSlot)
	}
}

// locate returns the position of p, or -1. It collects, and so returns the new
// addresses of its arguments too.
func (x *Extents) locate(e, p word) (extent, member, position word) {
	if p == object.Nil || keyOf(p) == 0 && !p.Header().Is(object.Listed) {
		return e, p, -1
	}
	root, release := x.pin(e, p)
	defer release()
	load := func() word { return root(0) }
	committed := x.indexOf(load)
	l := x.locatorFrom(load(), committed.end)
	committed.rest = l
	x.extend(l, load)
	e, p = root(0), root(1)
	x.refresh(l, e)
	holds := func(position word) bool { return x.Seek(e, position) == position && x.Member(e, position) == p }
	if position, ok := committed.positions[keyOf(p)]; ok && holds(position) {
		return e, p, position
	}
	for _, name := range [...]word{object.FromKey(keyOf(p)), p} {
		if position, ok := l.positions[name]; ok && holds(position) {
			return e, p, position
		}
	}
	return e, p, -1
}

// locatorFrom returns the extent's locator, which is new unless it had that start.
func (x *Extents) locatorFrom(e, start word) *locator {
	l := x.locatorOf(e)
	if l == nil {
		l = new(locator)
		x.locators = withNewest(x.locators, l)
	} else if l.start == start {
		return l
	}
	*l = locator{stamp: *e.Slot(stampSlot), start: start, end: start, positions: map[word]word{}, rekeyed: x.heap.Rekeyed}
	return l
}

// withNewest appends to a list, and drops its oldest if it would pass maxLocators.
func withNewest[T any](list []T, newest T) []T {
	return append(slices.Delete(list, 0, max(len(list)+1-maxLocators, 0)), newest)
}

// extend enters the members from the locator's end on. It collects.
func (x *Extents) extend(l *locator, load func() word) {
	if l.end >= *load().Slot(endSlot) {
		return
	}
	for position := x.Seek(load(), l.end); position >= 0; position = x.Seek(load(), position+1) {
		x.refresh(l, load())
		x.enter(l, load(), position)
		l.end = position + 1
		x.heed()
	}
	l.end = *load().Slot(endSlot)
}

func (x *Extents) enter(l *locator, e, position word) {
	place := int(position % Capacity)
	members := x.members(x.pieceAt(e, position), place)
	p := *members.Slot(place)
	if p.IsKey() && p.AsKey().Group() == pstore.Group(0) {
		p = x.heap.Load(members, place) // a saved run's object may have a new key
	}
	switch key := keyOf(p); {
	case key != 0:
		p = object.FromKey(key)
	case p.Header().Is(object.Old):
		l.old = append(l.old, entry{p, position})
	default:
		l.young = append(l.young, entry{p, position})
	}
	l.positions[p] = position
}

// refresh enters again the members that may have moved.
func (x *Extents) refresh(l *locator, e word) {
	if l.collections == x.collector.Collections && l.full == x.collector.Full {
		return
	}
	moved := l.young
	if l.young = nil; l.full != x.collector.Full {
		moved, l.old = slices.Concat(l.old, moved), nil
	}
	stamp := l.stamp
	l.stamp = ^stamp // in case of a fault on the way
	for _, m := range moved {
		delete(l.positions, m.address)
	}
	for _, m := range moved {
		if x.Seek(e, m.position) == m.position {
			x.enter(l, e, m.position)
		}
	}
	l.stamp, l.collections, l.full = stamp, x.collector.Collections, x.collector.Full
}
