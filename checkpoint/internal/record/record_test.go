package record_test

import (
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/pvm/pvm/checkpoint/internal/record"
	"github.com/pvm/pvm/pstore"
)

// objects is a source in memory.
type objects map[pstore.Key][]pstore.Key

func (o objects) Load(key pstore.Key, obj *pstore.Object) error {
	refs, ok := o[key]
	if !ok {
		return pstore.ErrAbsent
	}
	*obj = pstore.Object{Key: key, Refs: slices.Clone(refs)}
	return nil
}

func TestASelectionIsRenamedAndInOrder(t *testing.T) {
	var s record.Selection
	s.Keys.Add(1)
	s.Keys.Add(2)
	var got []pstore.Object
	for obj, err := range s.Changes(objects{1: {2, 0}, 2: {1, 3}, 3: nil}, record.Renaming{1: 9}).Objects {
		if got = append(got, *obj); err != nil {
			t.Fatal(err)
		}
	}
	if diff := cmp.Diff([]pstore.Object{{Key: 2, Refs: []pstore.Key{9, 3}}, {Key: 9, Refs: []pstore.Key{2, 0}}}, got); diff != "" {
		t.Error(diff)
	}
}

func TestAWalkMeetsEachObjectOnce(t *testing.T) {
	const wide = 100_000 // more than its stack holds
	graph := objects{2: {3}, 3: {2, 4}, 4: {5}, 5: nil}
	for key := range pstore.Key(wide) {
		graph[2], graph[10+key] = append(graph[2], 10+key), []pstore.Key{2}
	}
	met := map[pstore.Key]int{}
	for obj := range record.Walk(graph, 2, func(key pstore.Key) bool { return key != 4 }) {
		if met[obj.Key]++; met[obj.Key] > 1 {
			t.Fatalf("it met %d again", obj.Key)
		}
	}
	if len(met) != wide+3 || met[5] != 0 {
		t.Errorf("it met %d objects, and 5 %d times", len(met), met[5])
	}
}
