package pstore

import (
	"encoding/binary"
	"fmt"
	"maps"
	"slices"
)

// PoliciesKey names the object that holds the Policies. It is the one object
// whose data a store may interpret, and is committed like any other.
const PoliciesKey Key = 512

// Limits of a Policy.
const (
	MaxServers = 64
	MaxDepth   = 32
)

// A Policy says where a store on several servers keeps a group, and how clients
// fetch it. It affects only speed. The zero Policy is the default.
type Policy struct {
	// Servers has bit i set to put objects on server i, counting from 0 and
	// modulo the number of servers. With no bit set they go on all.
	Servers uint64
	// ByObject fetches an object without its segment, the neighbours of its key.
	ByObject bool
	// Depth is how many levels of refs a fetch follows ahead of need.
	Depth int
	// Owner is for the layers above: the group that this one is a part of, or 0.
	Owner Group
}

// Policies holds those of the groups that have been given one. Group 0 has none.
type Policies map[Group]Policy

// Encode returns the data of the object at PoliciesKey: for each group in
// ascending order, its number and the fields of its Policy as five uvarints.
func (ps Policies) Encode() (data []byte) {
	for _, group := range slices.Sorted(maps.Keys(ps)) {
		p, byObject := ps[group], uint64(0)
		if p.ByObject {
			byObject = 1
		}
		for _, field := range [...]uint64{uint64(group), p.Servers, byObject, uint64(p.Depth), uint64(p.Owner)} {
			data = binary.AppendUvarint(data, field)
		}
	}
	return data
}

// DecodePolicies undoes Encode. The error matches ErrDamaged.
func DecodePolicies(data []byte) (Policies, error) {
	ps, sound := Policies{}, true
	field := func(most uint64) uint64 {
		value, n := binary.Uvarint(data)
		sound = sound && n > 0 && value <= most
		data = data[max(n, 0):]
		return value
	}
	for len(data) > 0 {
		group := Group(field(uint64(MaxGroup)))
		ps[group] = Policy{field(1<<MaxServers - 1), field(1) == 1, int(field(MaxDepth)), Group(field(uint64(MaxGroup)))}
		if !sound || group == 0 {
			return nil, fmt.Errorf("%w: its list of policies is malformed", ErrDamaged)
		}
	}
	return ps, nil
}
