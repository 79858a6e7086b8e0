package checkpoint

import (
	"cmp"
	"maps"
	"slices"

	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// A group may have a policy, which only the store heeds. Like the directory, the
// policies are kept outside the heap, and change apart from any commit.
//
// A placed group has been made just to have a policy. Its objects belong to the
// database that owns it, so whatever concerns a database goes by Owner, and only
// the giving of keys by the group itself.

// maxPolicies bounds the one object that holds them all.
const maxPolicies = 4096

func (t *Transaction) policies() pstore.Policies {
	policies, err := pstore.DecodePolicies(loadIfPresent(t.store, pstore.PoliciesKey).Data)
	fault.Check(err)
	return policies
}

// Owner returns the group of the database that a group's objects belong to. It reads
// nothing for the group of an open database. The store must be open.
func (t *Transaction) Owner(group pstore.Group) pstore.Group {
	if group == runGroup || t.opened[group] != nil {
		return group
	}
	// A group has its owner before it has a key, and for good.
	if _, known := t.owners[group]; !known {
		for other, policy := range t.policies() {
			t.owners[other] = cmp.Or(policy.Owner, other)
		}
		t.owners[group] = cmp.Or(t.owners[group], group)
	}
	return t.owners[group]
}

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
	return formatPolicy(t.policies()[key.Group()])
}

// SetPolicy sets a group's policy, durably and apart from any other change. The key
// is that of a database's root table, or with placed, of what Place made. It may collect.
func (t *Transaction) SetPolicy(key pstore.Key, placed bool, text string) {
	policy, database := parsePolicy(text), key.Group()
	if placed {
		policy.Owner = t.Owner(key.Group())
		database = policy.Owner
	} else {
		t.requireRoot(key, "set.policy needs the root table of a database, or an extent from extent.placed")
	}
	defer t.store.Unlock()
	t.lockDatabase(database)
	t.publishPolicy(key.Group(), policy, t.rootWith(pstore.PoliciesKey))
}

// Place makes a group with a policy, durably and apart from any other change, for the
// database with a root table. It returns the key there of the object that create makes,
// which like any new one is committed once a database reaches it. It may collect.
func (t *Transaction) Place(database pstore.Key, text string, create func() object.Word) (key pstore.Key) {
	policy := parsePolicy(text)
	t.requireRoot(database, "extent.placed needs the root table of a database")
	policy.Owner = database.Group()
	defer t.store.Unlock()
	t.lockDatabase(policy.Owner)
	group, root := t.newGroup(pstore.PoliciesKey)
	t.publishPolicy(group, policy, root)
	t.owners[group] = policy.Owner
	t.write(false, func(b *batch) {
		obj := create()
		b.adopt(obj, group)
		b.trace(obj)
		t.spillBatch(b)
		key = *obj.Key()
	})
	return key
}

func (t *Transaction) requireRoot(key pstore.Key, complaint string) {
	if key == 0 || !slices.ContainsFunc(t.List(), func(db Listing) bool { return db.Root == key }) {
		fault.Throwf(fault.Argument, "%s", complaint)
	}
}

// lockDatabase is lockNewest for a change that concerns the database with a group,
// which must be open for writing, and claimed by no other process. It may throw with the lock.
func (t *Transaction) lockDatabase(group pstore.Group) {
	find := func() (name string) {
		list := t.List()
		i := slices.IndexFunc(list, func(db Listing) bool { return db.Group == group })
		if i < 0 {
			fault.Throwf(fault.NoDatabase, "cannot set a policy: the database has been dropped")
		}
		return list[i].Name
	}
	name := find()
	if !t.mayWrite(group) {
		fault.Throwf(fault.ReadOnly, `cannot set a policy: database %.80q is not open for writing; open it as "write" or "shared"`, name)
	}
	t.lockFor(map[pstore.Group]string{group: name})
	t.lockNewest()
	find()
}

// publishPolicy commits a group's policy, if that is a change, with the store's root object.
func (t *Transaction) publishPolicy(group pstore.Group, policy pstore.Policy, root *pstore.Object) {
	policies := t.policies()
	if policies[group] == policy {
		return
	}
	if policies[group] = policy; policy == (pstore.Policy{}) {
		delete(policies, group)
	}
	if len(policies) > maxPolicies {
		t.forgetDropped(policies)
	}
	if len(policies) > maxPolicies {
		fault.Throwf(fault.Full, "the store has %d policies, which is its limit; dropping a database frees its own and its extents'", maxPolicies)
	}
	b := &batch{Transaction: t}
	b.add(root)
	b.add(&pstore.Object{Key: pstore.PoliciesKey, Data: policies.Encode()})
	t.irrevocably(func() { t.publish(b.changes()) })
}

// forgetDropped removes the policies of dropped databases. That waits until room is
// needed, since a store may move their objects, which by then are mostly collected.
func (t *Transaction) forgetDropped(policies pstore.Policies) {
	live := map[pstore.Group]bool{}
	for _, db := range t.List() {
		live[db.Group] = true
	}
	maps.DeleteFunc(policies, func(group pstore.Group, p pstore.Policy) bool { return !live[cmp.Or(p.Owner, group)] })
}

// CheckPolicies throws unless the policies are sound: the root refers to them, each
// group has been given out, and an owner is older than its group and has no owner itself.
func (t *Transaction) CheckPolicies() {
	if !t.connect(false) {
		return
	}
	policies, root := t.policies(), loadIfPresent(t.store, pstore.RootKey)
	if len(policies) > 0 && !slices.Contains(root.Refs, pstore.PoliciesKey) {
		fault.Throwf(fault.Damaged, "the store is damaged: its root does not refer to its policies")
	}
	for _, group := range slices.Sorted(maps.Keys(policies)) {
		if owner := policies[group].Owner; group > lastGroup(root) {
			fault.Throwf(fault.Damaged, "the store is damaged: it has a policy for group %d, which has not been made", group)
		} else if owner >= group || policies[owner].Owner != 0 {
			fault.Throwf(fault.Damaged, "the store is damaged: group %d belongs to group %d, which cannot be its database", group, owner)
		}
	}
}
