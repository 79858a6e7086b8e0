package directory_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/pvm/pvm/checkpoint/internal/directory"
	"github.com/pvm/pvm/checkpoint/internal/record"
	"github.com/pvm/pvm/pstore"
)

// state is a store in memory.
type state map[pstore.Key]*pstore.Object

func (s state) Load(key pstore.Key, obj *pstore.Object) error {
	if s[key] == nil {
		return pstore.ErrAbsent
	}
	*obj = pstore.Object{Key: key, Refs: slices.Clone(s[key].Refs), Data: s[key].Data}
	return nil
}

func (s state) put(records ...*pstore.Object) {
	for _, obj := range records {
		s[obj.Key] = obj
	}
}

func TestAgainstAMap(t *testing.T) {
	random, s, model, last := rand.New(rand.NewPCG(1, 1)), state{}, map[string]directory.Entry{}, pstore.Group(0)
	for range 3000 {
		name := fmt.Sprint("\xff", random.IntN(900))
		e, found := directory.Find(s, name)
		if e != model[name] {
			t.Fatalf("%q is %+v, not %+v", name, e, model[name])
		} else if found {
			s.put(directory.Remove(s, name))
			delete(model, name)
			continue
		}
		group := directory.NewGroup(s, func(g pstore.Group) bool { return g%7 != 0 })
		if group <= last || group%7 == 0 {
			t.Fatalf("group %d was given out after %d", group, last)
		}
		last, model[name] = group, directory.Entry{Name: name, Password: directory.Password(name[1:]), Root: record.InGroup(5, group)}
		s.put(directory.Add(s, model[name])...)
	}
	all := map[string]directory.Entry{}
	for _, e := range directory.All(s) {
		all[e.Name] = e
	}
	if diff := cmp.Diff(model, all); diff != "" {
		t.Error(diff)
	}
}

func TestAPlacedGroupHasAnOwner(t *testing.T) {
	s := state{}
	s.put(directory.SetPolicy(s, 2, pstore.Policy{Owner: 1})...)
	directory.CheckPolicies(s)
	if o := directory.NewOwners(s); o.Of(2) != 1 || o.Of(1) != 1 || o.IsPlaced(3) {
		t.Errorf("the owners are %d, %d and %d", o.Of(1), o.Of(2), o.Of(3))
	}
}
