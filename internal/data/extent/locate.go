package extent

import (
	"slices"

	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// A locator finds members' positions. It is not stored: a process builds one when
// it first adds or removes an object that might be a member, by reading the lists
// of members, and keeps it for as long as nobody else changes the extent.
type locator struct {
	stamp word
	end   word // the positions below this are entered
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
	l := x.locatorOf(e)
	if l == nil {
		l = &locator{stamp: *e.Slot(stampSlot), positions: map[word]word{}, rekeyed: x.heap.Rekeyed}
		x.locators = append(x.locators[max(len(x.locators)+1-maxLocators, 0):], l)
	}
	if l.end < *e.Slot(endSlot) {
		for position := x.Seek(e, l.end); position >= 0; position = x.Seek(load(), position+1) {
			x.refresh(l, load())
			x.enter(l, load(), position)
			l.end = position + 1
			x.heed()
		}
		l.end = *load().Slot(endSlot)
	}
	e, p = root(0), root(1)
	x.refresh(l, e)
	for _, name := range [...]word{object.FromKey(keyOf(p)), p} {
		if position, ok := l.positions[name]; ok && x.Seek(e, position) == position && x.Member(e, position) == p {
			return e, p, position
		}
	}
	return e, p, -1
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
