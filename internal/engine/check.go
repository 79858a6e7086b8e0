package engine

import (
	"fmt"
	"maps"
	"slices"

	"github.com/dustin/go-humanize/english"

	"github.com/pvm/pvm/gc/storegc"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/show"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/keyset"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// Check reads the whole store and reports each fault in it. To the store's own
// checks it adds that the directory and the policies are sound, that each reachable object fits
// its class, that stored code passes the verifier, and that tables, maps, lists,
// extents, blobs and paged vectors keep their invariants. It returns the number of reachable objects.
func Check(store pstore.Whole, report func(error)) (objects int, err error) {
	var reachable keyset.Set
	damage := storegc.Check(store, report, func(key pstore.Key) { reachable.Add(key) })
	return reachable.Len(), Inspect(store, func(in *Inspector) error {
		if err := fault.Try(func() { in.Transaction.List() }); err != nil {
			report(fmt.Errorf("the directory of databases: %w", err))
		}
		if err := fault.Try(in.Transaction.CheckPolicies); err != nil {
			report(fmt.Errorf("the policies: %w", err))
		}
		if damage != nil {
			in.reportUnreadable(store, report)
		}
		for key := range reachable.All() {
			if !in.Transaction.IsValue(key) {
				continue
			}
			if err := fault.Try(func() { in.checkObject(key) }); err != nil {
				report(fmt.Errorf("object %d, of %s: %w", key, in.ownerOf(in.databaseOf(key)), err))
			}
		}
		return nil
	})
}

func (in *Inspector) checkObject(key pstore.Key) {
	in.Relieve()
	load := func() object.Word { return in.Heap.Fetch(key, types.Void) }
	in.Library.Blobs.Verify(load())
	// A saved run may have copies of a table's parts that only fit each other.
	if key.Group() != 0 {
		in.Library.Tables.Verify(load, in.Relieve)
	}
	if lists := in.Machine.Lists.KindOf(load()); lists != nil && key.Group() != 0 {
		lists.Verify(load())
	}
	if in.Library.Extents.Is(load()) && key.Group() != 0 {
		in.Library.Extents.Verify(load, in.Relieve)
	}
	if load().Header().Is(object.Paged) {
		for i := 0; i < in.Heap.Len(load()); i += object.PageLen {
			in.Relieve()
			in.Heap.Locate(load(), i) // which checks the size of each part on the way
		}
	}
}

// reportUnreadable says how many objects each database has lost.
func (in *Inspector) reportUnreadable(store pstore.Whole, report func(error)) {
	counts := map[pstore.Group]int{}
	for key, err := range store.Keys(pstore.ChosenKeys) {
		if err == nil && store.Refs(key, func(pstore.Key) {}) != nil {
			counts[in.databaseOf(key)]++
		}
	}
	for _, group := range slices.Sorted(maps.Keys(counts)) {
		report(fmt.Errorf("%s of %s cannot be read", english.Plural(counts[group], "object", ""), in.ownerOf(group)))
	}
}

// databaseOf returns the group of the database that a key belongs to, as far as is known.
func (in *Inspector) databaseOf(key pstore.Key) pstore.Group {
	group := key.Group()
	_ = fault.Try(func() { group = in.Transaction.Owner(group) }) // the policies' faults are reported apart
	return group
}

// ownerOf names the database of a group, for a message.
func (in *Inspector) ownerOf(group pstore.Group) string {
	owner := "no known database"
	_ = fault.Try(func() { // the directory's own faults are reported apart
		for _, db := range in.Transaction.List() {
			if db.Group == group {
				owner = "database " + show.Quote(db.Name)
			}
		}
	})
	return owner
}
