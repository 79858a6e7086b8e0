package checkpoint

import (
	"slices"
	"strings"

	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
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

// An opening is a database that this process has open.
type opening struct {
	name string
	root pstore.Key
	mode Mode // the strongest that it has been opened with
}

// Open returns the key of a database's root table. It may collect.
func (t *Transaction) Open(name, password string, mode Mode) pstore.Key {
	if mode != Read && mode != Write && mode != Shared {
		fault.Throwf(fault.Argument, `%.40q is not a mode: use "read", "write" or "shared"`, mode)
	}
	root := t.reopen(opening{name, t.authorise(name, password).root, mode})
	if mode != Read && !t.torn && t.advance(true) && !t.IsOpen(root) {
		return t.Open(name, password, mode) // it was dropped during the wait
	}
	return root
}

// reopen opens a database whose password needs no checking.
func (t *Transaction) reopen(want opening) pstore.Key {
	group := want.root.Group()
	o := t.opened[group]
	if o == nil || o == orphaned {
		o = &opening{want.name, want.root, Read}
	}
	switch {
	case want.mode == Write && o.mode != Write:
		t.await(o.name, func() error { return t.store.Claim(group) })
		// Whoever was committing to it has finished once the lock is free.
		t.lock()
		t.store.Unlock()
		o.mode, t.lateClaims = Write, append(t.lateClaims, group)
	case want.mode == Shared && o.mode == Read:
		t.await(o.name, func() error { return t.unclaimed(group) })
		o.mode = Shared
	}
	t.opened[group] = o
	t.run.outdateHeader()
	return want.root
}

// Release turns the databases that are open as "write" into "shared" ones, and
// unlocks objects, so that a process that is idle keeps nobody out.
func (t *Transaction) Release() {
	t.UnlockObjects()
	t.ReleaseDatabases()
}

// ReleaseDatabases is Release for the databases alone.
func (t *Transaction) ReleaseDatabases() {
	for group, o := range t.opened {
		if o.mode == Write && group != runGroup {
			fault.Check(t.store.Release(group))
			o.mode = Shared
		}
	}
}

// IsOpen reports whether the database with the root is open, and still exists.
func (t *Transaction) IsOpen(root pstore.Key) bool {
	o := t.opened[root.Group()]
	return o != nil && o.root == root
}

// authorise finds a database and checks its password. If the snapshot lacks the
// database it tries the newest state.
func (t *Transaction) authorise(name, password string) database {
	var bucket []database
	i := -1
	if s, ok := t.run.foresees(name); ok {
		if !s.Created {
			return database{name: name, root: s.Root} // the run has given its password before
		}
	} else if t.connect(false) {
		if bucket, i = t.find(name); i < 0 && !t.torn && t.advance(true) {
			bucket, i = t.find(name)
		}
	}
	if i < 0 || isRunName(name) {
		fault.Throwf(fault.NoDatabase, "there is no database %.80q", name)
	}
	if !bucket[i].password.accepts(password) {
		fault.Throwf(fault.Password, "the password of database %.80q is not the one given", name)
	}
	return bucket[i]
}

// Create creates a database, durably and apart from any other change, opens it,
// and returns the key of its root table, which newTable makes. It may collect.
func (t *Transaction) Create(name, password string, mode Mode, newTable func() object.Word) (table pstore.Key) {
	if name == "" || len(name) > maxName || name[0] == 0 {
		fault.Throwf(fault.Argument, "a database's name must have from 1 to %d bytes, the first of them not zero", maxName)
	}
	if root := t.repeatCreation(name, mode); root != 0 {
		return root
	}
	record := recordPassword(password)
	t.connect(true)
	t.lockNewest()
	defer t.store.Unlock()
	bucket, i := t.find(name)
	if _, undropped := t.run.foresees(name); i >= 0 || undropped {
		fault.Throwf(fault.Exists, "there is already a database %.80q", name)
	}
	group, root := t.newGroup(bucketOf(name))
	if mode == Write {
		fault.Check(t.store.Claim(group))
		defer func() {
			if !t.isClaimed(group) {
				_ = t.store.Release(group) // the next to create a database gets the same group
			}
		}()
	}
	t.write(false, func(b *batch) {
		table = b.addTable(group, newTable)
		b.add(root)
		b.add(encodeBucket(bucketOf(name), append(bucket, database{name, record, table})))
		if publish := func() { t.publishStep(b, step{[]byte(name), true, table}) }; mode == Write {
			t.irrevocably(publish)
		} else {
			publish() // "main" or a workspace, which is as good as there already
		}
	})
	t.opened[group] = &opening{name, table, mode}
	t.run.outdateHeader()
	return table
}

// repeatCreation opens the database that a resumed run has created before, and returns
// its root. It returns 0 if there is none, or another process has dropped it since.
func (t *Transaction) repeatCreation(name string, mode Mode) pstore.Key {
	for {
		done, ok := t.run.foresees(name)
		if !ok || !done.Created {
			return 0
		}
		// From here on a drop is either shut out, or seen when the snapshot moves.
		t.reopen(opening{name, done.Root, mode})
		stands := t.run.willDrop(done.Root) || t.isListed(name, done.Root)
		if t.run.repeats(name, true); stands {
			return done.Root
		}
		if t.opened[done.Root.Group()] = orphaned; mode == Write {
			fault.Check(t.store.Release(done.Root.Group()))
		}
	}
}

// isListed reports whether the newest state has a database, without moving there.
func (t *Transaction) isListed(name string, root pstore.Key) bool {
	var newest heap.Source = t.store
	update, err := t.store.Newer()
	if fault.Check(err); update != nil {
		defer update.Discard()
		newest = update
	}
	return slices.ContainsFunc(readBucket(newest, bucketOf(name)), func(db database) bool { return db.root == root })
}

// OpenOrCreate opens a database that has no password as "shared", creating it
// if need be.
func (t *Transaction) OpenOrCreate(name string, newTable func() object.Word) (root pstore.Key) {
	for {
		err := fault.Try(func() { root = t.Open(name, "", Shared) })
		if fault.Is(err, fault.NoDatabase) {
			err = fault.Try(func() { root = t.Create(name, "", Shared, newTable) })
		}
		if err == nil {
			return root
		} else if !fault.Is(err, fault.Exists) { // another process got there first
			fault.Throw(err)
		}
	}
}

// addTable adds an empty root table, and returns its key.
func (b *batch) addTable(group pstore.Group, newTable func() object.Word) pstore.Key {
	table := newTable()
	b.adopt(table, group)
	b.scan(table)
	// This batch goes straight to the store, which may lack a descriptor that the
	// spill has: one that has been rescued.
	var record pstore.Object
	b.heap.Encode(table, &record)
	if key := record.Refs[0]; b.spill.private.Has(key) && !slices.ContainsFunc(b.records, func(r *pstore.Object) bool { return r.Key == key }) {
		b.add(loadIfPresent(b.spill.store, key))
	}
	return *table.Key()
}

// Drop removes a database from the directory, durably and apart from any other
// change. Objects of it that others still reach live on. It may collect.
func (t *Transaction) Drop(name, password string) {
	if done, ok := t.run.repeats(name, false); ok {
		t.opened[done.Root.Group()] = orphaned
		return
	}
	db := t.authorise(name, password)
	t.lockFor(map[pstore.Group]string{db.root.Group(): name})
	defer t.store.Unlock()
	t.lockNewest()
	bucket, i := t.find(name)
	if i < 0 || bucket[i].root != db.root {
		fault.Throwf(fault.NoDatabase, "another process has just dropped database %.80q", name)
	}
	t.write(false, func(b *batch) {
		b.add(encodeBucket(bucketOf(name), slices.Delete(bucket, i, i+1)))
		t.irrevocably(func() { t.publishStep(b, step{[]byte(name), false, db.root}) })
	})
	t.opened[db.root.Group()] = orphaned
}

// orphaned stands for a dropped database, whose objects anyone may change.
var orphaned = &opening{mode: Shared}

// A Listing describes a database.
type Listing struct {
	Name      string
	Protected bool // by a password
	Group     pstore.Group
	Root      pstore.Key // its root table
}

// List returns the databases, in order of name.
func (t *Transaction) List() (list []Listing) {
	if t.connect(false) {
		for _, db := range t.run.asForeseen(t.all()) {
			if !isRunName(db.name) {
				list = append(list, Listing{db.name, db.password != "", db.root.Group(), db.root})
			}
		}
	}
	slices.SortFunc(list, func(a, b Listing) int { return strings.Compare(a.Name, b.Name) })
	return list
}

// Root returns the root table with the key.
func (t *Transaction) Root(key pstore.Key) object.Word { return t.heap.Fetch(key, types.Pntr) }

func (t *Transaction) mayWrite(group pstore.Group) bool {
	o := t.opened[group]
	return t.unrestricted || o != nil && o.mode != Read
}

// changedGroups returns the names of the databases that a commit would change,
// by group. It fails if one of them is not open for writing.
func (t *Transaction) changedGroups() map[pstore.Group]string {
	groups := map[pstore.Group]string{}
	note := func(group pstore.Group) {
		if !t.mayWrite(group) {
			t.requireOrphaned(group)
		}
		if groups[group] = ""; t.opened[group] != nil {
			groups[group] = t.opened[group].name
		}
	}
	last := pstore.MaxGroup + 1
	for _, obj := range t.heap.Spaces.Dirty {
		if group := obj.Key().Group(); group != last && t.isChange(obj) {
			note(t.Owner(group))
			last = group
		}
	}
	for group := range t.spill.groups {
		note(group)
	}
	return groups
}

func (t *Transaction) requireOrphaned(group pstore.Group) {
	for _, db := range t.all() {
		if db.root.Group() == group && !IsWorkspace(db.name) {
			fault.Throwf(fault.ReadOnly, "cannot commit: an object of database %.80q has been changed, "+
				`but the database is not open for writing; open it as "write" or "shared", or roll back`, db.name)
		}
	}
	t.opened[group] = orphaned
}
