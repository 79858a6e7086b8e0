package directory

import (
	"cmp"
	"maps"
	"slices"

	"github.com/pvm/pvm/checkpoint/internal/record"
	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/pstore"
)

// A group may have a policy, which only the store heeds. A placed group has been made
// just to have one. Its objects belong to the database that owns it, so whatever
// concerns a database goes by Owners, and only the giving of keys by the group itself.

// maxPolicies bounds the one object that holds them all.
const maxPolicies = 4096

// Policies returns a state's policies.
func Policies(from heap.Source) pstore.Policies {
	policies, err := pstore.DecodePolicies(record.Copy(from, pstore.PoliciesKey).Data)
	fault.Check(err)
	return policies
}

// SetPolicy returns the records that give a group a policy, or none if it has that one.
func SetPolicy(from heap.Source, group pstore.Group, policy pstore.Policy) []*pstore.Object {
	policies := Policies(from)
	if policies[group] == policy {
		return nil
	}
	if policies[group] = policy; policy == (pstore.Policy{}) {
		delete(policies, group)
	}
	if len(policies) > maxPolicies {
		forgetDropped(policies, All(from))
	}
	if len(policies) > maxPolicies {
		fault.Throwf(fault.Full, "the store has %d policies, which is its limit; dropping a database frees its own and its extents'", maxPolicies)
	}
	return []*pstore.Object{rootWith(from, pstore.PoliciesKey, group), {Key: pstore.PoliciesKey, Data: policies.Encode()}}
}

// forgetDropped removes the policies of dropped databases. That waits until room is
// needed, since a store may move their objects, which by then are mostly collected.
func forgetDropped(policies pstore.Policies, entries []Entry) {
	live := map[pstore.Group]bool{}
	for _, e := range entries {
		live[e.Root.Group()] = true
	}
	maps.DeleteFunc(policies, func(group pstore.Group, p pstore.Policy) bool { return !live[cmp.Or(p.Owner, group)] })
}

// CheckPolicies throws unless the policies are sound: the root refers to them, each
// group has been given out, and an owner is older than its group and has no owner itself.
func CheckPolicies(from heap.Source) {
	policies, root := Policies(from), record.Copy(from, pstore.RootKey)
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

// Owners remembers which database each group belongs to. A group has its owner before
// it has a key, and keeps it until a restore gives the group out again.
type Owners struct {
	from  heap.Source
	known map[pstore.Group]pstore.Group
}

// NewOwners returns Owners that look in a source for what they do not know.
func NewOwners(from heap.Source) *Owners { return &Owners{from, map[pstore.Group]pstore.Group{}} }

// Of returns the group of the database that a group's objects belong to.
func (o *Owners) Of(group pstore.Group) pstore.Group {
	if _, known := o.known[group]; !known && group != record.RunGroup {
		for other, policy := range Policies(o.from) {
			o.known[other] = cmp.Or(policy.Owner, other)
		}
		o.known[group] = cmp.Or(o.known[group], group)
	}
	return o.known[group]
}

// IsPlaced reports whether a group has been made just to have a policy.
func (o *Owners) IsPlaced(group pstore.Group) bool { return o.Of(group) != group }

// Note saves looking for a group's owner.
func (o *Owners) Note(group, owner pstore.Group) { o.known[group] = owner }

// Forget is for when the store may have been restored.
func (o *Owners) Forget() { clear(o.known) }
