package checkpoint

import (
	"iter"
	"slices"

	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/keyset"
	"github.com/pvm/pvm/pstore"
)

// A spill holds uncommitted objects that the heap has had to let go of. It is
// a scratch store and not part of the real one, so nothing in it can show
// without a commit, and a crash leaves nothing to clean up.
type spill struct {
	store pstore.Store // nil while the sets are empty
	// changed holds the keys of its newer versions of committed objects, and
	// private those of its objects that have never been committed. A rollback
	// drops the first and keeps the second, which the program may still hold.
	changed, private keyset.Set
	// own holds the keys of its newer versions of a saved run's objects, which no
	// rollback undoes either.
	own keyset.Set
	// altered holds those of private that have been written to since they became so.
	altered keyset.Set
	groups  map[pstore.Group]bool // the owners of changed
	// kept is how many private objects the last pruning left, and prunedAt the
	// heap's count of full collections then.
	kept     int
	prunedAt int64
}

func (s *spill) has(key pstore.Key) bool {
	return s.changed.Has(key) || s.private.Has(key) || s.own.Has(key)
}

func (s *spill) close() {
	if s.store != nil {
		_ = s.store.Close() // nothing in it is wanted
	}
	*s = spill{}
}

// held yields the keys in the spill's objects that are not its own.
func (s *spill) held(yield func(pstore.Key) bool) {
	for _, set := range [...]*keyset.Set{&s.changed, &s.own, &s.private} {
		for obj, err := range objectsOf(s.store, set) {
			fault.Check(err)
			if set != &s.private && !yield(obj.Key) {
				return
			}
			for _, ref := range obj.Refs {
				if ref != 0 && !s.has(ref) && !yield(ref) {
					return
				}
			}
		}
	}
}

// objectsOf yields the objects with the keys, in order.
func objectsOf(store pstore.Store, keys *keyset.Set) iter.Seq2[*pstore.Object, error] {
	return func(yield func(*pstore.Object, error) bool) {
		var obj pstore.Object
		for key := range keys.All() {
			if err := store.Load(key, &obj); !yield(&obj, err) || err != nil {
				return
			}
		}
	}
}

// reach returns the spill's objects among the roots, with the private ones that
// they lead to, and the size of them all.
func (s *spill) reach(roots ...iter.Seq[pstore.Key]) (reached keyset.Set, bytes int64) {
	var pending []pstore.Key
	var obj pstore.Object
	follow := func(root pstore.Key) bool {
		if s.has(root) && reached.Add(root) {
			pending = append(pending, root)
		}
		for len(pending) > 0 {
			fault.Check(s.store.Load(pending[len(pending)-1], &obj))
			pending = pending[:len(pending)-1]
			bytes += int64(len(obj.Data) + 3*len(obj.Refs))
			for _, ref := range slices.Backward(obj.Refs) {
				if s.private.Has(ref) && reached.Add(ref) {
					pending = append(pending, ref)
				}
			}
		}
		return true
	}
	for _, keys := range roots {
		keys(follow)
	}
	return reached, bytes
}

// spillChanges makes the dirty objects clean by writing them to the spill.
func (t *Transaction) spillChanges() {
	if len(t.heap.Spaces.Dirty) == 0 {
		return
	}
	t.write(true, t.spillBatch)
}

func (t *Transaction) spillBatch(b *batch) {
	s := &t.spill
	t.addToSpill(b.changes())
	t.Spilled += int64(len(b.changed) + len(b.fresh))
	for _, obj := range b.changed {
		if key := *obj.Key(); t.isChange(obj) {
			t.noteSpilled(key)
		} else if s.private.Has(key) {
			s.altered.Add(key)
		} else {
			s.own.Add(key)
		}
	}
	for _, obj := range b.fresh {
		s.private.Add(*obj.Key())
	}
	for _, descriptor := range b.records {
		s.private.Add(descriptor.Key)
	}
}

// noteSpilled records that the spill has a newer version of a committed object.
func (t *Transaction) noteSpilled(key pstore.Key) {
	t.spill.groups[t.Owner(key.Group())] = true
	t.spill.changed.Add(key)
}

// addToSpill writes objects to the spill's store. The caller notes their keys.
func (t *Transaction) addToSpill(changes pstore.Changes) {
	s := &t.spill
	if s.store == nil {
		store, err := t.backend.Scratch()
		fault.Check(err)
		s.store, s.groups = store, map[pstore.Group]bool{}
	}
	fault.Check(s.store.Lock(t.Context()))
	fault.Check(s.store.Commit(changes))
}

// publishSpill commits the spill's objects in the sets, and the private ones that
// they reach, and empties the sets. It streams, so it needs no room in the heap.
func (t *Transaction) publishSpill(sets ...*keyset.Set) {
	s := &t.spill
	var roots []iter.Seq[pstore.Key]
	for _, set := range sets {
		roots = append(roots, set.All())
	}
	keys, bytes := s.reach(roots...)
	t.publish(pstore.Changes{Objects: objectsOf(s.store, &keys), Count: int64(keys.Len()), Bytes: bytes})
	for _, set := range sets {
		*set = keyset.Set{}
	}
	for key := range keys.All() {
		s.private.Remove(key)
		s.altered.Remove(key)
	}
	// The commit stands, and an unpruned spill only wastes room.
	_ = fault.Try(t.pruneSpill)
}

// pruneSpill forgets the private objects that the program no longer holds, if
// there are no changes, and closes the spill if that leaves nothing.
func (t *Transaction) pruneSpill() {
	s := &t.spill
	if s.changed.Len() > 0 {
		return
	}
	clear(s.groups)
	// Pruning what is left again and again would cost small commits too much.
	if s.private.Len() > 0 && (s.kept == 0 || s.private.Len() > 2*s.kept || t.collector.Full > s.prunedAt) {
		t.collector.Compact() // or a dead object could outlive its key
		t.heap.ForgetDescriptors()
		s.private, _ = s.reach(t.collector.Held(), s.own.All())
		for key := range s.own.All() {
			s.private.Remove(key)
		}
		s.kept, s.prunedAt = s.private.Len(), t.collector.Full
	}
	if s.private.Len()+s.own.Len() == 0 {
		s.close()
	}
}
