package checkpoint

import (
	"slices"
	"strings"

	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/object"
	"github.com/pvm/pvm/internal/types"
	"github.com/pvm/pvm/pstore"
)

// A Mode is a way to open a database.
type Mode string

// The modes.
const (
	Read   Mode = "read"
	Write  Mode = "write"
	Shared Mode = "shared"
)

const maxName = 1024

// Open returns the key of a database's root table. It may collect.
func (t *Transaction) Open(name, password string, mode Mode) pstore.Key {
	if mode != Read && mode != Write && mode != Shared {
		fault.Throwf(fault.Argument, `%.40q is not a mode: use "read", "write" or "shared"`, mode)
	}
	bucket, i := t.authorise(name, password, mode != Read)
	root := bucket[i].root
	if mode != Read {
		t.writable[root.Group()] = true
	}
	return root
}

// authorise finds a database and checks its password.
func (t *Transaction) authorise(name, password string, lock bool) (bucket []database, i int) {
	i = -1
	if t.connect(false) {
		if lock {
			t.lock()
		}
		bucket, i = t.find(name)
	}
	if i < 0 {
		fault.Throwf(fault.NoDatabase, "there is no database %.80q", name)
	}
	if !bucket[i].password.accepts(password) {
		fault.Throwf(fault.Password, "the password of database %.80q is not the one given", name)
	}
	return bucket, i
}

// Create creates a database, durably and apart from any other change, and
// returns the key of its root table, which newTable makes. It may collect.
func (t *Transaction) Create(name, password string, newTable func() object.Word) (table pstore.Key) {
	if name == "" || len(name) > maxName {
		fault.Throwf(fault.Argument, "a database's name must have from 1 to %d bytes", maxName)
	}
	t.connect(true)
	t.lock()
	bucket, i := t.find(name)
	if i >= 0 {
		fault.Throwf(fault.Exists, "there is already a database %.80q", name)
	}
	group, root := t.claimGroup(bucketOf(name))
	t.write(nil, func(b *batch) {
		table = b.addTable(group, newTable)
		b.add(root)
		b.add(encodeBucket(bucketOf(name), append(bucket, database{name, recordPassword(password), table})))
		t.publish(b.changes())
	})
	t.writable[group] = true
	return table
}

// addTable adds an empty root table, and returns its key.
func (b *batch) addTable(group pstore.Group, newTable func() object.Word) pstore.Key {
	var table object.Word
	b.heap.Spaces.WithoutNursery(func() { table = newTable() })
	b.adopt(table, group)
	b.scan(table)
	return *table.Key()
}

// Drop removes a database from the directory, durably and apart from any other
// change. Objects of it that others still reach live on. It may collect.
func (t *Transaction) Drop(name, password string) {
	bucket, i := t.authorise(name, password, true)
	t.write(nil, func(b *batch) {
		b.add(encodeBucket(bucketOf(name), slices.Delete(bucket, i, i+1)))
		t.publish(b.changes())
	})
}

// A Listing describes a database.
type Listing struct {
	Name      string
	Protected bool // by a password
	Group pstore.Group
}

// List returns the databases, in order of name.
func (t *Transaction) List() (list []Listing) {
	if t.connect(false) {
		for _, db := range t.all() {
			list = append(list, Listing{db.name, db.password != "", db.root.Group()})
		}
	}
	slices.SortFunc(list, func(a, b Listing) int { return strings.Compare(a.Name, b.Name) })
	return list
}

// Root returns the root table with the key.
func (t *Transaction) Root(key pstore.Key) object.Word { return t.heap.Fetch(key, types.Pntr) }

func (t *Transaction) mayWrite(group pstore.Group) bool { return t.unrestricted || t.writable[group] }

// requireWritable fails unless objects of the group may be changed: it belongs
// to a database that is open for writing, or to one that has been dropped.
func (t *Transaction) requireWritable(group pstore.Group) {
	if t.mayWrite(group) {
		return
	}
	for _, db := range t.all() {
		if db.root.Group() == group && !IsWorkspace(db.name) {
			fault.Throwf(fault.ReadOnly, "cannot commit: an object of database %.80q has been changed, "+
				`but the database is not open for writing; open it as "write" or "shared", or roll back`, db.name)
		}
	}
	if !t.locked {
		fault.Throwf(fault.ReadOnly, "cannot commit: no database is open for writing")
	}
	t.writable[group] = true
}
