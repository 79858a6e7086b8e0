package postgres

import (
	"errors"
	"fmt"

	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/pstore/internal/body"
	"github.com/pvm/pvm/pstore/postgres/internal/wire"
)

// A view reads one state.
//
// Invariant: every entry of its cache is as that state has it. Whatever is fetched
// ahead of need is read at the state's generation and waits here, below the heap,
// so it can replace nothing newer and nothing that the program has changed.
type view struct {
	*state
	store    *Store
	policies pstore.Policies
	cache    cache
	// spared holds for each server the last pruning that is known to have spared the state.
	spared map[*server]int64
}

func newView(s *Store, st *state) *view {
	return &view{state: st, store: s, policies: pstore.Policies{}, cache: newCache(s.options.CacheSize), spared: map[*server]int64{}}
}

func (w *view) serverOf(key pstore.Key) *server {
	return w.store.servers[serverOf(key, w.policies, len(w.store.servers))]
}

func (w *view) readPolicies() error {
	if w.state.policies == 0 {
		return nil
	}
	var obj pstore.Object
	err := w.load(pstore.PoliciesKey, &obj)
	if err == nil || errors.Is(err, pstore.ErrAbsent) {
		w.policies, err = pstore.DecodePolicies(obj.Data)
	}
	return w.store.home.named(err)
}

func (w *view) load(key pstore.Key, obj *pstore.Object) error {
	before := w.store.traffic.RoundTrips
	err := w.loadBy(w.policies[key.Group()], key, obj)
	if w.store.traffic.RoundTrips != before {
		w.store.fetches++
	}
	return err
}

func (w *view) loadBy(policy pstore.Policy, key pstore.Key, obj *pstore.Object) (err error) {
	if w.store.broken != nil {
		return w.store.broken
	}
	e, ok := w.cache.get(key)
	if e.isChanged() || key < pstore.ChosenKeys {
		policy = pstore.Policy{ByObject: true}
	}
	if !ok || e.isChanged() {
		if e, err = w.fetch(key, policy); err != nil {
			return err
		}
	}
	return decode(key, e, obj)
}

func decode(key pstore.Key, e entry, obj *pstore.Object) (err error) {
	if e == nil {
		return pstore.ErrAbsent
	}
	obj.Key = key
	obj.Refs, obj.Data, err = body.Decode(obj.Refs[:0], key, e)
	return err
}

func encode(obj *pstore.Object) entry {
	return append(body.AppendRefs(make([]byte, 0, 1+2*len(obj.Refs)+len(obj.Data)), obj.Key, obj.Refs), obj.Data...)
}

// entryOf returns the object in a row whose first columns are key, refs and data.
// The entry is changed if the row is malformed.
func entryOf(r wire.Row) (pstore.Key, entry) {
	obj := pstore.Object{Key: pstore.Key(r.Int(0)), Data: r[2]}
	if r[1] == nil && r[2] == nil {
		return obj.Key, absent
	}
	var ok bool
	if obj.Refs, ok = wire.AppendInts(obj.Refs, r[1]); !ok || r[2] == nil {
		return obj.Key, changed
	}
	return obj.Key, encode(&obj)
}

func malformed(key pstore.Key) error {
	return fmt.Errorf("%w: the row of object %d is malformed", pstore.ErrDamaged, key)
}

// A reader runs what queue queues on a server, perhaps more than once.
type reader func(v *server, queue func()) error

// read is the reader of a state.
func (w *view) read(v *server, queue func()) error {
	home := w.store.home
	return v.do(func() error {
		if v == home {
			queue()
			return v.conn.Wait()
		}
		if err := home.connect(); err != nil {
			return err
		}
		if err := v.catchUp(w.state); err != nil {
			return err
		}
		var horizon, prunings int64
		queue()
		err := v.conn.Run(selectHorizon, func(r wire.Row) { horizon, prunings = r.Int(0), r.Int(1) })
		// A newer state is read beside the snapshot, to compare the two.
		if err != nil || horizon <= min(w.generation, w.store.snapshot.generation) || w.spared[v] == prunings {
			return err
		}
		// The pin is on the home, and may have been lost with that connection unnoticed.
		if err = home.conn.Run(ping, nil); err == nil {
			w.spared[v] = prunings
		}
		return home.named(err)
	})
}

var ping = wire.Statement{Name: "ping", SQL: `select 1`}
