// Package directory is the stored form of the names, passwords and policies of a
// store's databases. They are kept outside the heap, so that changing one commits
// nothing else. The functions read any state, and return the records of a change for
// the caller to publish. They report failure with fault.Throw.
//
// The store's root object holds the last group given out, as a varint, and refers to
// the policies and the buckets in use. A bucket has a fixed key, and the entries whose
// names hash to it: their roots as refs, and as data the name and the password record
// of each, both preceded by their lengths.
//
// Invariant: an entry is in the bucket of its name, and the root refers to that.
package directory

import (
	"encoding/binary"
	"hash/crc32"
	"slices"
	"strings"

	"github.com/pvm/pvm/checkpoint/internal/record"
	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/pstore"
)

const (
	firstBucket = pstore.RootKey + 1
	buckets     = 256

	// MaxName is the length of the longest name.
	MaxName = 1024
	// RunPrefix starts the name of a saved run's entry.
	RunPrefix = "\x00run "
	// MaxRuns is the most saved runs. Each has one of the highest groups to claim.
	MaxRuns = 1 << 16
	// FirstRunLock is the first of those groups.
	FirstRunLock = pstore.MaxGroup + 1 - MaxRuns
)

// An Entry is a database, or a saved run.
type Entry struct {
	Name     string
	Password Password // for a run, the number of its lock
	Root     pstore.Key
}

// IsRun reports whether the entry is a saved run's.
func (e Entry) IsRun() bool { return strings.HasPrefix(e.Name, RunPrefix) }

// Claim returns the group that the only writer of a database, or the process that is
// running a saved run, has claimed.
func (e Entry) Claim() pstore.Group {
	if !e.IsRun() {
		return e.Root.Group()
	}
	return FirstRunLock + pstore.Group(binary.LittleEndian.Uint16([]byte(e.Password+"\x00\x00")))
}

// RunEntry returns the entry of a saved run that has a group to claim.
func RunEntry(name string, claim pstore.Group, root pstore.Key) Entry {
	return Entry{RunPrefix + name, Password(binary.LittleEndian.AppendUint16(nil, uint16(claim-FirstRunLock))), root}
}

// BucketOf returns the key of the object that changes when an entry with the name does.
func BucketOf(name string) pstore.Key {
	return firstBucket + pstore.Key(crc32.ChecksumIEEE([]byte(name))%buckets)
}

// Bucket returns the entries of a bucket.
func Bucket(from heap.Source, key pstore.Key) []Entry {
	bucket := record.Copy(from, key)
	data := string(bucket.Data)
	require := func(ok bool) {
		if !ok {
			fault.Throwf(fault.Damaged, "the store is damaged: its directory of databases is malformed")
		}
	}
	field := func() string {
		length, n := binary.Uvarint(bucket.Data[len(bucket.Data)-len(data):])
		require(n > 0 && length <= uint64(len(data)-n))
		text := data[n:][:length]
		data = data[n+len(text):]
		return text
	}
	list := make([]Entry, len(bucket.Refs))
	for i, root := range bucket.Refs {
		require(root != 0) // or the database could be neither opened nor created
		list[i] = Entry{field(), Password(field()), root}
	}
	return list
}

func encodeBucket(key pstore.Key, list []Entry) *pstore.Object {
	bucket := &pstore.Object{Key: key}
	for _, e := range list {
		bucket.Refs = append(bucket.Refs, e.Root)
		for _, field := range [...]string{e.Name, string(e.Password)} {
			bucket.Data = append(binary.AppendUvarint(bucket.Data, uint64(len(field))), field...)
		}
	}
	return bucket
}

// Find returns the entry with a name.
func Find(from heap.Source, name string) (Entry, bool) {
	for _, e := range Bucket(from, BucketOf(name)) {
		if e.Name == name {
			return e, true
		}
	}
	return Entry{}, false
}

// Lists reports whether the name is that of the entry with a root.
func Lists(from heap.Source, name string, root pstore.Key) bool {
	e, ok := Find(from, name)
	return ok && e.Root == root
}

// All returns every entry.
func All(from heap.Source) (list []Entry) {
	for _, key := range record.Copy(from, pstore.RootKey).Refs {
		if key != pstore.PoliciesKey {
			list = append(list, Bucket(from, key)...)
		}
	}
	return list
}

// Add returns the records that add an entry, whose name must be free.
func Add(from heap.Source, e Entry) []*pstore.Object {
	key := BucketOf(e.Name)
	return []*pstore.Object{rootWith(from, key, e.Root.Group()), encodeBucket(key, append(Bucket(from, key), e))}
}

// Remove returns the record that removes the entry with a name.
func Remove(from heap.Source, name string) *pstore.Object {
	key := BucketOf(name)
	return encodeBucket(key, slices.DeleteFunc(Bucket(from, key), func(e Entry) bool { return e.Name == name }))
}

// rootWith returns the store's root object, made to refer to a bucket or the policies,
// and to record that a group has been given out.
func rootWith(from heap.Source, key pstore.Key, given pstore.Group) *pstore.Object {
	root := record.Copy(from, pstore.RootKey)
	if !slices.Contains(root.Refs, key) {
		root.Refs = append(root.Refs, key)
	}
	if given > lastGroup(root) {
		root.Data = binary.AppendUvarint(nil, uint64(given))
	}
	return root
}

func lastGroup(root *pstore.Object) pstore.Group {
	last, _ := binary.Uvarint(root.Data)
	return pstore.Group(min(last, uint64(pstore.MaxGroup)))
}

// NewGroup returns the first group that has not been given out, and that is usable.
func NewGroup(from heap.Source, usable func(pstore.Group) bool) pstore.Group {
	last := lastGroup(record.Copy(from, pstore.RootKey))
	for group := last + 1; group < FirstRunLock; group++ {
		if usable(group) {
			return group
		}
	}
	fault.Throwf(fault.Full, "%d databases and placed extents have been created in this store, which is its limit", last)
	return 0
}

// Mend returns the records of a directory made of what is left of a salvaged one.
// root gives the root that each database is to have. Saved runs, which could not be
// trusted, are dropped. last is the highest group that any key is known to have had.
func Mend(from heap.Source, last pstore.Group, root func(Entry) pstore.Key) []*pstore.Object {
	top := &pstore.Object{Key: pstore.RootKey}
	if !record.IsAbsent(from, pstore.PoliciesKey) {
		top.Refs = append(top.Refs, pstore.PoliciesKey)
	}
	for group := range Policies(from) {
		last = max(last, group) // which may have no object
	}
	top.Data = binary.AppendUvarint(nil, uint64(last))
	records := []*pstore.Object{top}
	for key := firstBucket; key < firstBucket+buckets; key++ {
		bucket := Bucket(from, key)
		if len(bucket) == 0 {
			continue
		}
		bucket = slices.DeleteFunc(bucket, Entry.IsRun)
		for i, e := range bucket {
			bucket[i].Root = root(e)
		}
		top.Refs, records = append(top.Refs, key), append(records, encodeBucket(key, bucket))
	}
	return records
}
