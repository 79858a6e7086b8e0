package checkpoint

import (
	"slices"

	"github.com/pvm/pvm/checkpoint/internal/batch"
	"github.com/pvm/pvm/checkpoint/internal/directory"
	"github.com/pvm/pvm/checkpoint/internal/record"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// Owner returns the group of the database that a group's objects belong to. The store must be open.
func (t *Transaction) Owner(group pstore.Group) pstore.Group { return t.owners.Of(group) }

// SameDatabase reports whether the objects with two keys belong to one database.
func (t *Transaction) SameDatabase(a, b pstore.Key) bool {
	return a.Group() == b.Group() || t.Owner(a.Group()) == t.Owner(b.Group())
}

// Policy returns the text of the policy that the snapshot has for an object's group.
// placed says that Place made the object, which then need not have been committed.
func (t *Transaction) Policy(key pstore.Key, placed bool) string {
	if !placed && !t.isShared(key) {
		fault.Throwf(fault.Argument, "an object has no policy until it is committed; put it in a database and commit first")
	}
	return directory.FormatPolicy(directory.Policies(t.client)[key.Group()])
}

// SetPolicy sets a group's policy, durably and apart from any other change. The key
// is that of a database's root table, or with placed, of what Place made. It may collect.
func (t *Transaction) SetPolicy(key pstore.Key, placed bool, text string) {
	policy, database := directory.ParsePolicy(text), key.Group()
	if placed {
		policy.Owner = t.Owner(key.Group())
		database = policy.Owner
	} else {
		t.requireRoot(key, "set.policy needs the root table of a database, or an extent from extent.placed")
	}
	defer t.client.Unlock()
	t.lockForPolicy(database)
	t.publishPolicy(key.Group(), policy)
}

// Place makes a group with a policy, durably and apart from any other change, for the
// database with a root table. It returns the key there of the object that create makes,
// which like any new one is committed once a database reaches it. It may collect.
func (t *Transaction) Place(database pstore.Key, text string, create func() object.Word) (key pstore.Key) {
	policy := directory.ParsePolicy(text)
	t.requireRoot(database, "extent.placed needs the root table of a database")
	policy.Owner = database.Group()
	defer t.client.Unlock()
	t.lockForPolicy(policy.Owner)
	group := t.newGroup(false)
	t.publishPolicy(group, policy)
	t.owners.Note(group, policy.Owner)
	t.writer.Write(func(b *batch.Batch) {
		key = b.AddNew(create(), group)
		b.Spill()
	})
	t.ledger.Anchor(key)
	return key
}

func (t *Transaction) requireRoot(key pstore.Key, complaint string) {
	if key == 0 || !slices.ContainsFunc(t.List(), func(db Listing) bool { return db.Root == key }) {
		fault.Throwf(fault.Argument, "%s", complaint)
	}
}

// lockForPolicy is lockDatabase for one that must be open for writing. It may throw with the lock.
func (t *Transaction) lockForPolicy(group pstore.Group) {
	find := func() (name string) {
		list := t.List()
		i := slices.IndexFunc(list, func(db Listing) bool { return db.Group == group })
		if i < 0 {
			fault.Throwf(fault.NoDatabase, "cannot set a policy: the database has been dropped")
		}
		return list[i].Name
	}
	name := find()
	if !t.unrestricted && !t.book.MayWrite(group) {
		fault.Throwf(fault.ReadOnly, `cannot set a policy: database %.80q is not open for writing; open it as "write" or "shared"`, name)
	}
	t.lockDatabase(group, name)
	find()
}

func (t *Transaction) publishPolicy(group pstore.Group, policy pstore.Policy) {
	if records := directory.SetPolicy(t.client, group, policy); records != nil {
		t.irrevocably(func() { t.publish(record.Changes(records...)) })
	}
}

// CheckPolicies throws unless the policies are sound: the root refers to them, each
// group has been given out, and an owner is older than its group and has no owner itself.
func (t *Transaction) CheckPolicies() {
	if t.connect(false) {
		directory.CheckPolicies(t.client)
	}
}
