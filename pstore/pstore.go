// Package pstore is the heap of persistent objects. It knows one object
// format, keys and bytes, and nothing of the language.
//
// Store is the interface. File, which Open returns, keeps it in one file, and
// package postgres on servers.
// docs/internals/store.md gives that file's promises and caveats, and
// store-format.md beside it the format.
package pstore

import (
	"context"
	"iter"
)

// A Key is the store's name for an object. Its high bits name a group, which
// the layers above use for the database that owns the object, and its low bits
// are a serial number. The top bit is always clear, and the zero Key is nil.
type Key uint64

// A Group is a set of objects that belong together.
type Group uint32

const serialBits = 43

const (
	// MaxGroup is the highest group.
	MaxGroup Group = 1<<(63-serialBits) - 1

	// RootKey names the object from which all live objects are reachable. A
	// new store does not have it yet.
	RootKey Key = 1

	// Keys below ChosenKeys are never given out by NewKey: a client chooses
	// them, as it does RootKey. It may use one again once it is absent.
	ChosenKeys Key = 1 << 20
)

// Group returns the group that k belongs to.
func (k Key) Group() Group { return Group(k >> serialBits) }

// Serial returns the part of k that NewKey counts up, across all groups.
func (k Key) Serial() uint64 { return uint64(k) & (1<<serialBits - 1) }

// Keys returns the lowest and the highest key that can belong to g.
func (g Group) Keys() (first, last Key) {
	first = Key(g) << serialBits
	return first, first + 1<<serialBits - 1
}

// An Object is a key, the keys that it refers to (some may be nil), and bytes
// that the store does not interpret.
type Object struct {
	Key  Key
	Refs []Key
	Data []byte
}

// Changes are the objects that one commit writes, whether new or changed.
type Changes struct {
	// Objects yields each object once, in ascending order of key. An object
	// is valid until the next is asked for. It may be ranged over again, and
	// may call Load on another store but not on this one.
	Objects iter.Seq2[*Object, error]
	// Count is the number of objects, and Bytes a close estimate of the size
	// of their Data plus three bytes for each of their Refs.
	Count, Bytes int64
}

// Counters measure the work that a Store has done since it was opened.
type Counters struct {
	BytesRead, BytesWritten, Syncs, Commits int64
	// RoundTrips counts the waits for a server, and Fetches the loads that needed any.
	RoundTrips, Fetches int64
}

// A Store is one client's connection to a heap of persistent objects. It reads
// a snapshot, which moves only in Commit and Update.Adopt. It is for one
// goroutine at a time.
//
// To commit, a client calls Lock and Newer; makes sure with Changed that what it
// has read still holds; and calls Adopt and Commit.
//
// Invariant: in no committed state does an object that is present refer to one
// that is absent. A collection keeps that by deleting atomically, and a client by
// committing again whatever it refers to that has been collected.
type Store interface {
	// Load fills obj with the object named key, reusing obj.Refs. The data is
	// read-only, and valid until the next call on the Store or an Update. It
	// returns ErrAbsent if there is no such object.
	Load(key Key, obj *Object) error

	// Lock takes the short commit lock, unless the client has it. It tries at
	// least once, and waits its turn until ctx ends; the error then matches both
	// ErrLocked and the error of ctx.
	Lock(ctx context.Context) error

	// Unlock gives up the lock, if the client has it.
	Unlock()

	// Newer returns the newest committed state without moving to it, or nil if
	// the snapshot is that state. It needs no lock and no write access, and never
	// waits. An Update may change no object, as when the store has only been
	// rearranged, and must still be adopted before a Commit.
	Newer() (Update, error)

	// NewKey returns a key in the group that no live client has been given and no
	// committed object has had. One client's serials ascend. It needs no lock.
	NewKey(group Group) (Key, error)

	// Commit publishes the changes atomically, and returns once they are durable.
	// It needs the lock, and a snapshot that is the newest state. It gives up the
	// lock whether or not it succeeds. After an error the snapshot is as it was.
	// An object may have the key of one that has been deleted.
	Commit(changes Changes) error

	// Claim makes this client the only writer of a group until Release or Close, and
	// Claimed checks without claiming that no other client has done so. Neither waits:
	// they return ErrLocked, naming the holder's process.
	//
	// Commit does not look at claims. A writer calls Claimed while it has the
	// lock; so a new claimant that takes the lock once has seen the last of them.
	//
	// Of the client's own claim, Claimed returns ErrConflict if that was lost for a
	// while with a connection, so that others may have written since the snapshot.
	Claim(group Group) error
	Claimed(group Group) error
	Release(group Group) error

	Flags

	Counters() Counters
	Close() error
}

// A Whole is a Store that tools can read from end to end. The methods are as
// those of File, and need no lock.
type Whole interface {
	Store
	Refs(key Key, visit func(Key)) error
	Keys(from Key) iter.Seq2[Key, error]
	Objects() iter.Seq2[*Object, error]
	Check(report func(error))
	Stats() (Stats, error)
}

// An Update is a committed state newer than a Store's snapshot. It must end with
// Adopt or Discard, and is of no other use once the snapshot has moved.
type Update interface {
	// Changed yields, once each and in no order, those of the keys whose object
	// differs in the newer state: it has been changed, created or deleted. One
	// that has moved, or has the same contents again, does not differ. A nil set
	// stands for all keys. The loop may call Load on both states.
	//
	// It costs in proportion to what others have committed, or at worst to the
	// size of the set.
	Changed(among KeySet) iter.Seq2[Key, error]

	// Collected reports whether objects may have been deleted since the snapshot.
	Collected() bool

	// Load is Store.Load from the newer state.
	Load(key Key, obj *Object) error

	// Adopt moves the snapshot to the newer state.
	Adopt() error

	// Discard leaves the snapshot where it is. It does nothing after Adopt.
	Discard()
}

// A KeySet is a set of keys. All yields each once, in any order.
type KeySet interface {
	Has(Key) bool
	All() iter.Seq[Key]
	Len() int
}
