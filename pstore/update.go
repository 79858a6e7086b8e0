package pstore

import (
	"bytes"
	"errors"
	"iter"

	"github.com/pvm/pvm/pstore/internal/placed"
)

// An update is a File's Update.
type update struct {
	file     *File
	next     state
	moves    int64  // the file's, when the update was made
	since    uint64 // and its generation
	finished bool
	old      []byte // a body of the snapshot, during a comparison
}

// Newer implements Store. When nothing is new it makes at most two small reads.
func (f *File) Newer() (Update, error) {
	u, err := f.newer()
	if u == nil {
		return nil, err
	}
	return u, nil
}

func (f *File) newer() (*update, error) {
	if f.broken != nil {
		return nil, f.broken
	}
	v, err := f.volume.Newer()
	if v == nil || err != nil {
		return nil, named(f.name, err)
	}
	u := &update{file: f, moves: f.moves, since: f.header.Clock.Generation}
	if v.Epoch() == f.volume.Epoch() {
		u.next = state{name: f.name, volume: v, header: f.header, heap: f.heap, earlier: &f.buffer}
		u.next.buffer.records = f.buffer.records
	} else {
		u.next = checkpointed(f.name, v, f.indexCacheSize)
	}
	if err := u.next.replay(); err != nil {
		v.Discard()
		return nil, named(f.name, err)
	}
	return u, nil
}

// catchUp moves to the newest state.
func (f *File) catchUp() error {
	u, err := f.newer()
	if u == nil {
		return err
	}
	return u.Adopt()
}

var errStaleUpdate = errors.New("the update has been adopted or discarded, or the snapshot has moved since it was made")

func (u *update) usable() error {
	if u.file.broken != nil {
		return u.file.broken
	}
	if u.finished || u.moves != u.file.moves {
		return named(u.file.name, errStaleUpdate)
	}
	return nil
}

func (u *update) Collected() bool { return u.next.header.Deleted > u.since }

func (u *update) Load(key Key, obj *Object) error {
	if err := u.usable(); err != nil {
		return err
	}
	return u.next.load(key, obj)
}

func (u *update) Adopt() error {
	if err := u.usable(); err != nil {
		return err
	}
	f := u.file
	u.finished = true
	f.moves++
	volume := f.volume.Adopt(u.next.volume)
	if u.next.earlier == nil {
		f.state = u.next
	} else {
		for key, body := range u.next.buffer.bodies {
			f.buffer.put(key, body)
		}
		f.header, f.buffer.records = u.next.header, u.next.buffer.records
	}
	f.volume = volume
	return nil
}

func (u *update) Discard() {
	if !u.finished && u.file.broken == nil {
		u.next.volume.Discard()
	}
	u.finished = true
}

// Changed compares the two bodies of each key that may have changed.
func (u *update) Changed(among KeySet) iter.Seq2[Key, error] {
	return func(yield func(Key, error) bool) {
		err := u.usable()
		if err == nil {
			err = u.suspects(among, func(key Key) error {
				differs, err := u.differs(key)
				if err == nil && differs && !yield(key, nil) {
					return errEnough
				}
				return err
			})
		}
		if err != nil && err != errEnough {
			yield(0, err)
		}
	}
}

var errEnough = errors.New("the loop has ended")

const (
	// A set of up to fewKeys is cheaper to look up than two tables are to compare.
	fewKeys = 64
	// lookupCost is about how many keys of two tables are compared for the cost
	// of looking one up in both.
	lookupCost = 16
)

// suspects calls visit once with each of the keys that may have changed.
func (u *update) suspects(among KeySet, visit func(Key) error) error {
	was, now := &u.file.state, &u.next
	wanted := func(key Key) bool { return among == nil || among.Has(key) }
	for key := range now.buffer.bodies {
		if wanted(key) {
			if err := visit(key); err != nil {
				return err
			}
		}
	}
	if now.earlier != nil {
		return nil
	}
	for key := range was.buffer.bodies {
		if !now.buffer.has(key) && wanted(key) {
			if err := visit(key); err != nil {
				return err
			}
		}
	}
	placedOnly := func(key Key) bool { return !now.buffer.has(key) && !was.buffer.has(key) }

	// Compare the tables, until looking up the rest of the set would be cheaper.
	var rest Key
	if among == nil || among.Len() > fewKeys {
		rest = maxKey + 1
		compared := 0
		for step, err := range placed.Compare(was.heap, now.heap) {
			key := Key(step.Key)
			if err != nil {
				return named(now.name, err)
			}
			if compared += step.Work; among != nil && compared/lookupCost > among.Len() {
				rest = key
				break
			}
			if step.Suspect && placedOnly(key) && wanted(key) {
				if err := visit(key); err != nil {
					return err
				}
			}
		}
	}
	if rest > maxKey {
		return nil
	}
	for key := range among.All() {
		if key >= rest && placedOnly(key) {
			if err := visit(key); err != nil {
				return err
			}
		}
	}
	return nil
}

func (u *update) differs(key Key) (bool, error) {
	was, now := &u.file.state, &u.next
	if !now.buffer.has(key) && !was.buffer.has(key) {
		if same, err := placed.SamePlace(was.heap, now.heap, uint64(key)); err != nil {
			return false, now.unreadable(key, err)
		} else if same {
			return false, nil
		}
	}
	old, existed, err := was.body(key)
	if err != nil {
		return false, err
	}
	u.old = append(u.old[:0], old...)
	body, exists, err := now.body(key)
	return existed != exists || !bytes.Equal(u.old, body), err
}
