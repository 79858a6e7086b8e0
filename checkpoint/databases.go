package checkpoint

import (
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/pvm/pvm/checkpoint/internal/access"
	"github.com/pvm/pvm/checkpoint/internal/batch"
	"github.com/pvm/pvm/checkpoint/internal/directory"
	"github.com/pvm/pvm/checkpoint/internal/run"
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
	Read   = Mode(access.Read)
	Write  = Mode(access.Write)
	Shared = Mode(access.Shared)
)

// Open returns the key of a database's root table. Opening it again as Shared ends this
// process's claim to be its only writer. It may collect.
func (t *Transaction) Open(name, password string, mode Mode) pstore.Key {
	if mode != Read && mode != Write && mode != Shared {
		fault.Throwf(fault.Argument, `%.40q is not a mode: use "read", "write" or "shared"`, mode)
	}
	root := t.authorise(name, password).Root
	t.book.Open(access.Opening{Name: name, Root: root, Mode: access.Mode(mode)})
	if mode != Read && t.validate() && !t.IsOpen(root) {
		return t.Open(name, password, mode) // it was dropped during the wait
	}
	return root
}

// IsOpen reports whether the database with the root is open, and still exists.
func (t *Transaction) IsOpen(root pstore.Key) bool { return t.book.Mode(root) != "" }

// authorise finds a database and checks its password.
func (t *Transaction) authorise(name, password string) directory.Entry {
	var db directory.Entry
	step, foreseen := t.run.Foresees(name)
	if foreseen && !step.Created {
		return directory.Entry{Name: name, Root: step.Root} // the run has given its password before
	} else if !foreseen && t.connect(false) {
		db = t.find(name)
	}
	if db.Root == 0 || db.IsRun() {
		fault.Throwf(fault.NoDatabase, "there is no database %.80q", name)
	}
	if !db.Password.Accepts(password) {
		fault.Throwf(fault.Password, "the password of database %.80q is not the one given", name)
	}
	return db
}

// find returns the entry with a name, which has no root if there is none. If the snapshot
// lacks it, the newest state decides.
func (t *Transaction) find(name string) directory.Entry {
	db, ok := directory.Find(t.client, name)
	if ok {
		return db
	}
	moved := t.validate()
	t.client.Newest(func(newest heap.Source) { _, ok = directory.Find(newest, name) })
	if ok && !moved && !t.validate() {
		fault.Throwf(fault.Conflict, "cannot open database %.80q: another process has created it, and has changed what this one read; "+
			"roll back and try again", name)
	}
	db, _ = directory.Find(t.client, name)
	return db
}

// lockNewest takes the lock and moves to the newest state, for a change to the
// directory in the middle of a transaction.
func (t *Transaction) lockNewest() {
	t.client.Lock()
	moved := false
	defer func() {
		if !moved {
			t.client.Unlock()
		}
	}()
	if moved = t.validate(); !moved {
		fault.Throwf(fault.Conflict, "another process has changed what this one read; commit or roll back, and try again")
	}
}

// newGroup returns a group for a new database, or extent. After a restore another process
// may still have claimed the next. It needs the lock, and with claim, claims the group.
func (t *Transaction) newGroup(claim bool) pstore.Group {
	try := t.client.Store.Claimed
	if claim {
		try = t.client.Store.Claim
	}
	return directory.NewGroup(t.client, func(group pstore.Group) bool {
		err := try(group)
		if errors.Is(err, pstore.ErrLocked) {
			return false
		}
		fault.Check(err)
		return true
	})
}

// Create creates a database, durably and apart from any other change, opens it,
// and returns the key of its root table, which newTable makes. It may collect.
func (t *Transaction) Create(name, password string, mode Mode, newTable func() object.Word) (table pstore.Key) {
	if name == "" || len(name) > directory.MaxName || name[0] == 0 {
		fault.Throwf(fault.Argument, "a database's name must have from 1 to %d bytes, the first of them not zero", directory.MaxName)
	}
	if root := t.repeatCreation(name, mode); root != 0 {
		return root
	}
	db := directory.Entry{Name: name, Password: directory.NewPassword(password)}
	t.connect(true)
	t.lockNewest()
	defer t.client.Unlock()
	_, exists := directory.Find(t.client, name)
	if _, undropped := t.run.Foresees(name); exists || undropped {
		fault.Throwf(fault.Exists, "there is already a database %.80q", name)
	}
	group := t.newGroup(mode == Write)
	defer func() {
		if table == 0 && mode == Write {
			_ = t.client.Store.Release(group) // the next to create a database gets the same group
		}
	}()
	t.owners.Note(group, group)
	t.writer.Write(func(b *batch.Batch) {
		db.Root = b.AddTable(newTable(), group)
		b.Add(directory.Add(t.client, db)...)
		if publish := func() { t.publishStep(b, run.Step{Name: []byte(name), Created: true, Root: db.Root}) }; mode == Write {
			t.irrevocably(publish)
		} else {
			publish() // "main" or a workspace, which is as good as there already
		}
	})
	t.book.Enter(access.Opening{Name: name, Root: db.Root, Mode: access.Mode(mode)})
	return db.Root
}

// publishStep publishes a change to the directory, and in a durable run a note
// that it has been made.
func (t *Transaction) publishStep(b *batch.Batch, s run.Step) {
	t.run.Take(s, func(note ...*pstore.Object) {
		b.Add(note...)
		t.publish(b.Changes())
	})
}

// repeatCreation opens the database that a resumed run has created before, and returns
// its root. It returns 0 if there is none, or another process has dropped it since.
func (t *Transaction) repeatCreation(name string, mode Mode) pstore.Key {
	for {
		done, ok := t.run.Foresees(name)
		if !ok || !done.Created {
			return 0
		}
		// From here on a drop is either shut out, or seen when the snapshot moves.
		t.book.Open(access.Opening{Name: name, Root: done.Root, Mode: access.Mode(mode)})
		stands := t.run.WillDrop(done.Root)
		t.client.Newest(func(newest heap.Source) { stands = stands || directory.Lists(newest, name, done.Root) })
		if t.run.Repeats(name, true); stands {
			return done.Root
		}
		t.book.Free(done.Root.Group())
	}
}

// OpenOrCreate opens a database that has no password as "shared", unless it is open as
// "write", and creates it if need be.
func (t *Transaction) OpenOrCreate(name string, newTable func() object.Word) (root pstore.Key) {
	for {
		err := fault.Try(func() {
			if root = t.authorise(name, "").Root; t.book.Mode(root) != access.Write {
				root = t.Open(name, "", Shared)
			}
		})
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

// Drop removes a database from the directory, durably and apart from any other
// change. Objects of it that others still reach live on. It may collect.
func (t *Transaction) Drop(name, password string) {
	if done, ok := t.run.Repeats(name, false); ok {
		t.book.Free(done.Root.Group())
		return
	}
	root := t.authorise(name, password).Root
	defer t.client.Unlock()
	t.lockDatabase(root.Group(), name)
	if !directory.Lists(t.client, name, root) {
		fault.Throwf(fault.NoDatabase, "another process has just dropped database %.80q", name)
	}
	t.writer.Write(func(b *batch.Batch) {
		b.Add(directory.Remove(t.client, name))
		t.irrevocably(func() { t.publishStep(b, run.Step{Name: []byte(name), Root: root}) })
	})
	t.book.Free(root.Group())
}

// lockDatabase is lockNewest at a moment when no other process has claimed a database.
func (t *Transaction) lockDatabase(group pstore.Group, name string) {
	t.book.LockFor(func() map[pstore.Group]string { return map[pstore.Group]string{group: name} })
	t.lockNewest()
}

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
		for _, db := range t.run.AsForeseen(directory.All(t.client)) {
			if !db.IsRun() {
				list = append(list, Listing{db.Name, db.Password != "", db.Root.Group(), db.Root})
			}
		}
	}
	slices.SortFunc(list, func(a, b Listing) int { return strings.Compare(a.Name, b.Name) })
	return list
}

// Root returns the root table with the key.
func (t *Transaction) Root(key pstore.Key) object.Word { return t.heap.Fetch(key, types.Pntr) }

// changedDatabases returns the databases that a commit would change: by group, the name
// of each that is open.
func (t *Transaction) changedDatabases() map[pstore.Group]string {
	databases := map[pstore.Group]string{}
	for group := range t.ledger.ChangedGroups() {
		owner := t.Owner(group)
		databases[owner] = t.book.NameOf(owner)
	}
	return databases
}

// writableDatabases is changedDatabases, but throws if one is not open for writing.
func (t *Transaction) writableDatabases() map[pstore.Group]string {
	databases := t.changedDatabases()
	for _, group := range slices.Sorted(maps.Keys(databases)) {
		if !t.unrestricted {
			t.book.RequireWritable(group)
		}
	}
	return databases
}
