package ledger

import (
	"errors"
	"iter"

	"github.com/pvm/pvm/checkpoint/internal/record"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/keyset"
	"github.com/pvm/pvm/pstore"
)

// groups gives out keys. A new object joins the group of the first object that a commit
// finds it from. A spill has to guess which that will be, so Regroup puts it right.
type groups struct {
	// anchors holds the Private objects that were made for a group, and stay in it.
	anchors keyset.Set
	// used holds the groups of all that the spill has had.
	used map[pstore.Group]bool
	// borrowed counts the keys that a store which cannot be written would not give.
	borrowed pstore.Key
}

// firstBorrowed is a serial that no store has reached.
const firstBorrowed = 1 << 42

// NewKey returns a key in a group. The serials ascend.
func (l *Ledger) NewKey(group pstore.Group) pstore.Key {
	key, err := l.client.Store.NewKey(group)
	if errors.Is(err, pstore.ErrReadOnly) {
		l.borrowed++
		return record.InGroup(firstBorrowed+l.borrowed, group)
	}
	fault.Check(err)
	return key
}

// Anchor keeps a Private object in its group.
func (l *Ledger) Anchor(key pstore.Key) { l.anchors.Add(key) }

func (l *Ledger) use(key pstore.Key) {
	if key >= pstore.ChosenKeys && !l.used[key.Group()] {
		l.used[key.Group()] = true
	}
}

// Regroup moves each Private object to the group that it would have joined had nothing
// been spilled: see package batch for the order. No object may be dirty. It may collect.
func (l *Ledger) Regroup(isPlaced func(pstore.Group) bool) {
	if len(l.used) < 2 || l.private.Len() == 0 {
		return
	}
	var placed, plain, seen keyset.Set
	for key := range l.changed.All() {
		if isPlaced(key.Group()) {
			placed.Add(key)
		} else {
			plain.Add(key)
		}
	}
	for key := range l.anchorsInUse() {
		placed.Add(key)
		seen.Add(key)
	}
	renaming := record.Renaming{}
	for _, roots := range [...]*keyset.Set{&placed, &plain, &l.own} {
		for root := range roots.All() {
			l.follow(root, &seen, func(obj *pstore.Object) {
				if obj.Key >= pstore.ChosenKeys && obj.Key.Group() != root.Group() {
					renaming[obj.Key] = record.InGroup(obj.Key, root.Group())
				}
			})
		}
	}
	l.rename(renaming)
}

// anchorsInUse yields the anchors that the spill's Changed and Own objects lead to.
func (l *Ledger) anchorsInUse() iter.Seq[pstore.Key] {
	return func(yield func(pstore.Key) bool) {
		var reached *record.Selection
		for key := range l.anchors.All() {
			if !l.private.Has(key) {
				l.anchors.Remove(key)
				continue
			}
			if reached == nil {
				reached = l.reach(l.changed.All(), l.own.All())
			}
			if reached.Keys.Has(key) && !yield(key) {
				return
			}
		}
	}
}

// rename gives Private objects other keys, everywhere or nowhere. It collects.
func (l *Ledger) rename(r record.Renaming) {
	if len(r) == 0 {
		return
	}
	l.collector.Compact()
	l.spill.Rewrite(l.survey(), r)
	l.heap.Rename(r)
	for _, set := range [...]*keyset.Set{&l.private, &l.Due, &l.Begun, &l.astray} {
		r.Apply(set)
	}
	for _, set := range l.stranded {
		r.Apply(set)
	}
	for _, key := range r {
		l.use(key)
	}
	l.Renamed(r)
}
