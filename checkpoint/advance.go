package checkpoint

import (
	"errors"
	"iter"
	"slices"

	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/keyset"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// advance moves the snapshot, and the resident objects, to the newest state.
// With validate it does so only if the transaction could as well have begun
// there, and otherwise reports false. Without, changed objects stay as they are.
// It may collect.
func (t *Transaction) advance(validate bool) bool { return t.advanceKeeping(validate, false) }

// advanceKeeping is advance. With alterations, for a commit, it also reports false
// rather than give up a change to a rescued object for another process's copy.
func (t *Transaction) advanceKeeping(validate, alterations bool) bool {
	update, err := t.store.Newer()
	fault.Check(err)
	if update == nil {
		t.lateClaims = nil
		return true
	}
	defer update.Discard()
	t.contention.sawOthers()
	if update.Collected() {
		t.collector.Compact() // so that only what is really held is rescued
	}
	gone, ok := t.droppedDatabases(update, validate)
	if !ok {
		return false
	}
	var stale []object.Word
	var merges []func()
	var published []pstore.Key
	doubtful := map[pstore.Group]bool{}
	for key, err := range update.Changed(readSet{t, validate}) {
		fault.Check(err)
		if update.Collected() && isAbsent(update, key) {
			// It may have been changed before it was unlinked, and nothing now tells.
			if validate && (t.heap.Spaces.Keys.Find(key) != object.Nil || t.dropped.Has(key)) {
				doubtful[t.Owner(key.Group())] = true
			}
			continue
		}
		if t.run != nil && isRunKey(key) {
			t.run.superseded()
		}
		obj := t.heap.Spaces.Keys.Find(key)
		if t.spill.private.Has(key) {
			// Another process has committed what this one keeps privately.
			if published = append(published, key); key < pstore.ChosenKeys {
				t.requireSameDescriptor(update, key)
				continue
			}
		}
		if validate {
			merge := t.merge(update, key, obj)
			if merge == nil {
				return false
			}
			merges = append(merges, merge)
		} else if obj != object.Nil && (!t.isChange(obj) || obj.Header().Is(object.Clean) && !t.spill.changed.Has(key)) {
			stale = append(stale, obj)
		}
	}
	if !t.wasOnlyWriter(doubtful) && hasWrites(update) {
		return false
	}
	for _, key := range t.hiddenParts(update, published) {
		if published = append(published, key); t.heap.Spaces.Keys.Find(key) != object.Nil {
			stale = append(stale, t.heap.Spaces.Keys.Find(key))
		}
	}
	if alterations && slices.ContainsFunc(published, t.isAltered) {
		return false
	}
	if t.run != nil && slices.Contains(gone, runGroup) {
		t.run.superseded()
	}
	if update.Collected() {
		t.rescue(update, validate)
	}
	fault.Check(update.Adopt())
	t.lateClaims = nil
	if update.Collected() {
		t.heap.ForgetDescriptors()
		clear(t.owners) // a restore gives out groups again
	}
	for _, group := range gone {
		t.opened[group] = orphaned
	}
	for _, key := range published {
		t.spill.private.Remove(key)
		t.spill.altered.Remove(key)
	}
	for _, merge := range merges {
		merge()
	}
	t.reload(stale)
	t.abandonLayouts(&t.layouts.rescued)
	return true
}

// isAltered reports whether a private object has been written to.
func (t *Transaction) isAltered(key pstore.Key) bool {
	obj := t.heap.Spaces.Keys.Find(key)
	return t.spill.altered.Has(key) || key >= pstore.ChosenKeys && obj != object.Nil && !obj.Header().Is(object.Clean)
}

// merge returns a function that brings another process's change into a resident
// object, or nil if that cannot be done.
func (t *Transaction) merge(update pstore.Update, key pstore.Key, obj object.Word) func() {
	if obj == object.Nil || t.dropped.Has(key) || t.spill.has(key) {
		return nil
	}
	shape := t.heap.Spaces.Shapes.Of(obj)
	// A dead object can stay resident after this process has collected it.
	if shape.Merge == nil || isAbsent(t.store, key) {
		return nil
	}
	base, ok := t.heap.Peek(t.store, key)
	if theirs, alike := t.heap.Peek(update, key); ok && alike {
		return shape.Merge(obj, base, theirs)
	}
	return nil
}

// droppedDatabases returns the groups of the open databases that the update
// lacks. With validate it reports false if the transaction has changed one.
func (t *Transaction) droppedDatabases(update pstore.Update, validate bool) (gone []pstore.Group, ok bool) {
	var watched keyset.Set
	for _, o := range t.opened {
		if o != orphaned {
			watched.Add(bucketOf(o.name))
		}
	}
	for key, err := range update.Changed(&watched) {
		fault.Check(err)
		bucket := readBucket(update, key)
		for group, o := range t.opened {
			if o != orphaned && bucketOf(o.name) == key && !slices.ContainsFunc(bucket, func(db database) bool { return db.root == o.root }) {
				gone = append(gone, group)
			}
		}
	}
	changed := func(group pstore.Group) bool {
		return t.spill.groups[group] ||
			slices.ContainsFunc(t.heap.Spaces.Dirty, func(obj object.Word) bool { return t.isChange(obj) && t.Owner(obj.Key().Group()) == group })
	}
	return gone, !validate || !slices.ContainsFunc(gone, changed)
}

// A readSet is the keys whose change in the store matters to the heap: those
// that it holds a version of, and with past, those that it has had one of.
type readSet struct {
	*Transaction
	past bool
}

func (r readSet) sets() []*keyset.Set {
	if r.past {
		return []*keyset.Set{&r.spill.private, &r.spill.own, &r.spill.changed, &r.dropped}
	}
	return []*keyset.Set{&r.spill.private, &r.spill.own, &r.spill.changed}
}

func (r readSet) Has(key pstore.Key) bool {
	return r.heap.Spaces.Keys.Find(key) != object.Nil || r.spill.has(key) || r.past && r.dropped.Has(key)
}

// Len may count a key twice.
func (r readSet) Len() int {
	n := r.heap.Spaces.Keys.Len()
	for _, set := range r.sets() {
		n += set.Len()
	}
	return n
}

func (r readSet) All() iter.Seq[pstore.Key] {
	return func(yield func(pstore.Key) bool) {
		resident, sets := &r.heap.Spaces.Keys, r.sets()
		for key := range resident.Entries() {
			if !yield(key) {
				return
			}
		}
		for i, set := range sets {
			for key := range set.All() {
				yielded := resident.Find(key) != object.Nil || slices.ContainsFunc(sets[:i], func(s *keyset.Set) bool { return s.Has(key) })
				if !yielded && !yield(key) {
					return
				}
			}
		}
	}
}

// hasWrites reports whether an update is more than a collection.
func hasWrites(update pstore.Update) bool {
	for key, err := range update.Changed(nil) {
		if fault.Check(err); !isAbsent(update, key) {
			return true
		}
	}
	return false
}

func isAbsent(from heap.Source, key pstore.Key) bool {
	err := from.Load(key, new(pstore.Object))
	if errors.Is(err, pstore.ErrAbsent) {
		return true
	}
	fault.Check(err)
	return false
}
