package postgres

import (
	"errors"
	"math"

	"github.com/pvm/pvm/pstore"
)

// An update is a Store's pstore.Update.
type update struct {
	view  *view
	since *state // the snapshot
	// changes holds what has been listed of the keys that may differ, and cursors
	// say where each server's list goes on. There are none once all is listed.
	changes map[pstore.Key]entry
	cursors []cursor
}

// Newer implements pstore.Store. With the lock it takes no round trip.
func (s *Store) Newer() (pstore.Update, error) {
	newest, err := s.session.newest, s.broken
	if s.options.At != "" {
		return nil, err
	} else if newest == nil {
		err = s.home.do(func() (err error) {
			newest, err = s.readNewest()
			return err
		})
	}
	was := s.snapshot
	if err != nil || newest.generation == was.generation {
		return nil, err
	}
	u := &update{view: newView(s, newest), since: was.state, changes: map[pstore.Key]entry{}}
	s.updates[u] = true
	if u.view.policies = was.policies; newest.policies > was.generation {
		if err := u.view.readPolicies(); err != nil {
			u.Discard()
			return nil, err
		}
	}
	for _, v := range s.servers {
		if newest.written[v.number] > was.generation {
			u.cursors = append(u.cursors, cursor{v, was.generation, math.MaxInt64})
		}
	}
	return u, nil
}

var errStaleUpdate = errors.New("the update has been adopted or discarded, or the snapshot has moved since it was made")

func (u *update) usable() error {
	s := u.view.store
	if s.broken == nil && (!s.updates[u] || s.snapshot.state != u.since) {
		return s.home.named(errStaleUpdate)
	}
	return s.broken
}

func (u *update) Collected() bool { return u.view.deleted > u.since.generation }

func (u *update) Load(key pstore.Key, obj *pstore.Object) error {
	if err := u.usable(); err != nil {
		return err
	}
	e, differs := u.changes[key]
	if differs && !e.isChanged() {
		return decode(key, e, obj)
	}
	if e, ok := u.view.store.snapshot.cache.get(key); ok && !e.isChanged() && !differs && u.listed() {
		return decode(key, e, obj)
	}
	return u.view.load(key, obj)
}

// listed reports whether changes has every key that differs. Pruning leaves no
// trace of a deletion that no pin needs.
func (u *update) listed() bool { return len(u.cursors) == 0 && !(u.since.lapsed && u.Collected()) }

func (u *update) Adopt() error {
	if err := u.usable(); err != nil {
		return err
	}
	w := u.view.store.snapshot
	// Without the list the cache must go, which is no failure.
	if w.cache.empty() || u.list(changesPage) != nil || !u.listed() {
		u.changes = nil
	}
	w.moveTo(u.view.state, u.view.policies, u.changes)
	u.Discard()
	return nil
}

// moveTo makes w a view of another state, which differs by the changes, or in
// unknown ways if they are nil.
func (w *view) moveTo(st *state, policies pstore.Policies, changes map[pstore.Key]entry) {
	w.state, w.policies = st, policies
	if clear(w.spared); changes == nil {
		w.cache = newCache(w.store.options.CacheSize)
	}
	for key, e := range changes {
		w.cache.put(key, e)
	}
}

func (u *update) Discard() { delete(u.view.store.updates, u) }
