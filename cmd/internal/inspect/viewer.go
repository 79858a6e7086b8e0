// Package inspect describes a store's values for people: by path, a page at a
// time, and as trees, graphs and chains from a root.
//
// It names objects by key and keeps no address across a call of Relieve, so it
// needs memory for the largest object and no more. Its methods throw faults,
// which View returns.
//
// Invariant: no object of a locked database enters the heap. The heap's source
// refuses them, so there is no check for each kind of value to forget.
package inspect

import (
	"context"
	"errors"
	"fmt"

	"github.com/pvm/pvm/checkpoint"
	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// A Viewer reads one state of a store.
type Viewer struct {
	*engine.Inspector
	Store pstore.Whole

	ctx       context.Context
	databases []checkpoint.Listing
	owners    map[pstore.Group]checkpoint.Listing
	locked    map[pstore.Group]string // the names of the databases
	procs     map[*object.Shape]*bytecode.Proc
}

// A LockedError says that a database's password is needed.
type LockedError struct{ Database string }

func (e *LockedError) Error() string {
	return fmt.Sprintf("database %s has a password", Step(e.Database))
}

// ErrNotFound is wrapped by the error for a path or a key that names nothing.
var ErrNotFound = errors.New("not found")

func notFound(format string, args ...any) {
	fault.Throw(fmt.Errorf("%w: %s", ErrNotFound, fmt.Sprintf(format, args...)))
}

// View calls use with a viewer, to which every database with a password is
// locked unless unlocked, which may be nil, accepts the key of its root table.
func View(ctx context.Context, store pstore.Whole, unlocked func(root pstore.Key) bool, use func(*Viewer) error) error {
	return engine.Inspect(store, func(in *engine.Inspector) error {
		v := &Viewer{
			Inspector: in, Store: store, ctx: ctx, databases: in.Transaction.List(),
			owners: map[pstore.Group]checkpoint.Listing{}, locked: map[pstore.Group]string{},
			procs: map[*object.Shape]*bytecode.Proc{},
		}
		for _, db := range v.databases {
			v.owners[db.Group] = db
			if db.Protected && (unlocked == nil || !unlocked(db.Root)) {
				v.locked[db.Group] = db.Name
			}
		}
		in.Heap.Source = guard{in.Heap.Source, v}
		return use(v)
	})
}

// A guard is a source without the objects of locked databases.
type guard struct {
	heap.Source
	viewer *Viewer
}

func (g guard) Load(key pstore.Key, obj *pstore.Object) error {
	g.viewer.requireUnlocked(key)
	return g.Source.Load(key, obj)
}

// databaseOf returns the group of the database that a key belongs to.
func (v *Viewer) databaseOf(key pstore.Key) pstore.Group {
	if _, ok := v.owners[key.Group()]; ok {
		return key.Group()
	}
	return v.Transaction.Owner(key.Group())
}

func (v *Viewer) requireUnlocked(key pstore.Key) {
	if name, locked := v.locked[v.databaseOf(key)]; locked {
		fault.Throw(&LockedError{name})
	}
}

// Unlock checks a database's password, and returns the key of its root table.
func (v *Viewer) Unlock(database, password string) (root pstore.Key, err error) {
	defer fault.Catch(&err)
	root = v.Transaction.Open(database, password, checkpoint.Read)
	delete(v.locked, root.Group())
	return root, nil
}

// Asking calls read, and again after unlocking each database that stops it.
func (v *Viewer) Asking(password func(database string) (string, error), read func()) error {
	for {
		err := fault.Try(read)
		locked, ok := errors.AsType[*LockedError](err)
		if !ok {
			return err
		}
		given, err := password(locked.Database)
		if err != nil {
			return err
		}
		if _, err := v.Unlock(locked.Database, given); err != nil {
			return err
		}
	}
}

// A Database is a line of a store's listing. Entries is 0 while it is Locked.
type Database struct {
	Name              string
	Protected, Locked bool
	Entries           int64
}

// Directory lists the databases, in order of name.
func (v *Viewer) Directory() (list []Database) {
	for _, db := range v.databases {
		line := Database{Name: db.Name, Protected: db.Protected}
		if _, line.Locked = v.locked[db.Group]; !line.Locked {
			line.Entries = int64(v.Library.Tables.Cardinality(v.fetch(db.Root)))
		}
		list = append(list, line)
	}
	return list
}

func (v *Viewer) heed() {
	if v.ctx.Err() != nil {
		fault.Throw(context.Cause(v.ctx))
	}
}
