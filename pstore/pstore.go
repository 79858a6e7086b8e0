// Package pstore is the heap of persistent objects. It knows one object
// format, keys and bytes, and nothing of the language.
//
// Store is the interface, and File, which Open returns, keeps it in one file.
// docs/store.md gives that file's format, the promises and the caveats.
package pstore

import "iter"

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
}

// A Store is one client's connection to a heap of persistent objects. It reads
// a snapshot, which moves only in Refresh and Commit. It is for one goroutine
// at a time.
type Store interface {
	// Load fills obj with the object named key, reusing obj.Refs. The data is
	// read-only, and valid until the next call on the Store. It returns
	// ErrAbsent if there is no such object.
	Load(key Key, obj *Object) error

	// Lock obtains the right to commit, until Close, or returns ErrLocked.
	// Call Refresh next, since others may have committed before it.
	Lock() error

	// Refresh moves to the newest committed state, and reports whether that
	// differs from the snapshot that it leaves.
	Refresh() (moved bool, err error)

	// NewKey returns a key in the group that no committed object has ever
	// had, with a higher serial than any before. It needs the lock.
	NewKey(group Group) (Key, error)

	// Commit publishes the changes, atomically and durably. It needs the
	// lock. After an error the snapshot is as it was.
	Commit(changes Changes) error

	Counters() Counters
	Close() error
}
