package engine

import (
	"iter"

	"github.com/pvm/pvm/gc/storegc"
	"github.com/pvm/pvm/pstore"
)

type opener = func(create bool, held iter.Seq[pstore.Key]) (pstore.Store, error)

// watching makes the store that open gives tell the extents of every collection and restore.
func (e *Engine) watching(open opener) opener {
	return func(create bool, held iter.Seq[pstore.Key]) (pstore.Store, error) {
		collected := func() {}
		store, err := open(create, func(yield func(pstore.Key) bool) {
			collected() // this process's own collections show in no other way
			held(yield)
		})
		if auto, ok := store.(*storegc.AutoStore); ok {
			collected = e.Library.Extents.Watch()
			store = watchedStore{auto, collected}
		}
		return store, err
	}
}

// A watchedStore calls collected when it finds a newer state that may lack objects.
type watchedStore struct {
	*storegc.AutoStore
	collected func()
}

func (s watchedStore) Newer() (pstore.Update, error) {
	update, err := s.AutoStore.Newer()
	if update != nil && update.Collected() {
		s.collected()
	}
	return update, err
}
