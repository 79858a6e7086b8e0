package checkpoint

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"slices"

	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/pstore"
)

// The directory names the databases. It is kept outside the heap, so that
// creating a database commits nothing else.
//
// The store's root object holds the last group given out, as a varint, and
// refers to the policies and the buckets in use. A bucket has a fixed key, and the databases
// whose names hash to it: their root tables as refs, and as data the name and
// the password record of each, both preceded by their lengths.
const (
	firstBucket = pstore.RootKey + 1
	buckets     = 256
)

// A database is an entry of the directory.
type database struct {
	name     string
	password passwordRecord
	root     pstore.Key
}

func bucketOf(name string) pstore.Key {
	return firstBucket + pstore.Key(crc32.ChecksumIEEE([]byte(name))%buckets)
}

// loadIfPresent loads an object, or returns an empty one with its key.
func loadIfPresent(from heap.Source, key pstore.Key) *pstore.Object {
	var obj pstore.Object
	if err := from.Load(key, &obj); errors.Is(err, pstore.ErrAbsent) {
		return &pstore.Object{Key: key}
	} else {
		fault.Check(err)
	}
	obj.Data = slices.Clone(obj.Data)
	return &obj
}

func readBucket(from heap.Source, key pstore.Key) []database {
	bucket := loadIfPresent(from, key)
	data := bucket.Data
	field := func() string {
		length, n := binary.Uvarint(data)
		if n <= 0 || length > uint64(len(data)-n) {
			fault.Throwf(fault.Damaged, "the store is damaged: its directory of databases is malformed")
		}
		text := data[n:][:length]
		data = data[n+len(text):]
		return string(text)
	}
	list := make([]database, len(bucket.Refs))
	for i, root := range bucket.Refs {
		list[i] = database{field(), passwordRecord(field()), root}
	}
	return list
}

func encodeBucket(key pstore.Key, list []database) *pstore.Object {
	bucket := &pstore.Object{Key: key}
	for _, db := range list {
		bucket.Refs = append(bucket.Refs, db.root)
		for _, field := range [...]string{db.name, string(db.password)} {
			bucket.Data = append(binary.AppendUvarint(bucket.Data, uint64(len(field))), field...)
		}
	}
	return bucket
}

// find returns the bucket that a name belongs in, and its index there or -1.
func (t *Transaction) find(name string) (bucket []database, i int) {
	bucket = readBucket(t.store, bucketOf(name))
	return bucket, slices.IndexFunc(bucket, func(db database) bool { return db.name == name })
}

// all returns every database.
func (t *Transaction) all() (list []database) {
	for _, key := range loadIfPresent(t.store, pstore.RootKey).Refs {
		if key != pstore.PoliciesKey {
			list = append(list, readBucket(t.store, key)...)
		}
	}
	return list
}

// rootWith returns the store's root object, made to refer to a bucket or the policies.
func (t *Transaction) rootWith(key pstore.Key) *pstore.Object {
	root := loadIfPresent(t.store, pstore.RootKey)
	if !slices.Contains(root.Refs, key) {
		root.Refs = append(root.Refs, key)
	}
	return root
}

func lastGroup(root *pstore.Object) pstore.Group {
	last, _ := binary.Uvarint(root.Data)
	return pstore.Group(min(last, uint64(pstore.MaxGroup)))
}

// newGroup returns a new group, and the root object that records it and refers
// to the key.
func (t *Transaction) newGroup(key pstore.Key) (pstore.Group, *pstore.Object) {
	root := t.rootWith(key)
	last := lastGroup(root)
	if last+1 >= firstRunLock {
		fault.Throwf(fault.Full, "%d databases and placed extents have been created in this store, which is its limit", last)
	}
	root.Data = binary.AppendUvarint(nil, uint64(last+1))
	return last + 1, root
}
