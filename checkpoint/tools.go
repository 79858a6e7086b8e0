package checkpoint

import (
	"iter"
	"slices"

	"github.com/pvm/pvm/checkpoint/internal/batch"
	"github.com/pvm/pvm/checkpoint/internal/directory"
	records "github.com/pvm/pvm/checkpoint/internal/record"
	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// Unrestrict opens the store, and lets the transaction change the objects of
// every database. It is for tools, whose users can write the file anyway.
func (t *Transaction) Unrestrict() {
	t.connect(true)
	t.unrestricted = true
}

// MendDirectory commits a directory made of what is left of a salvaged one.
// A database that has lost its root table gets a new one, and saved runs, which
// could not be trusted, are dropped. last is the
// highest group that any key is known to have had.
func (t *Transaction) MendDirectory(lost func(pstore.Key) bool, last pstore.Group, newTable func() object.Word) {
	t.lockNewest()
	defer t.client.Unlock()
	t.writer.Write(func(b *batch.Batch) {
		b.Add(directory.Mend(t.client, last, func(db directory.Entry) pstore.Key {
			if lost(db.Root) {
				return b.AddTable(newTable(), db.Root.Group())
			}
			return db.Root
		})...)
		t.publish(b.Changes())
	})
}

// RestoreDescriptors commits those descriptors of the heap's shapes that belong
// under a lost key, and returns their keys.
func (t *Transaction) RestoreDescriptors(lost func(pstore.Key) bool) (restored []pstore.Key) {
	t.lockNewest()
	defer t.client.Unlock()
	defer t.heap.ForgetDescriptors()
	t.writer.Write(func(b *batch.Batch) {
		for _, shape := range slices.Collect(t.heap.Spaces.Shapes.All()) {
			if descriptor := t.heap.Describe(shape); descriptor != nil && lost(descriptor.Key) {
				b.Add(descriptor)
				restored = append(restored, descriptor.Key)
			}
		}
		t.publish(b.Changes())
	})
	return restored
}

// Walk yields the record of each object that root leads to, and follows the refs
// of those for which enter is true, or of all if it is nil. A record is valid until
// the source is next used. The walk needs a few bits for each object.
func Walk(from heap.Source, root pstore.Key, enter func(pstore.Key) bool) iter.Seq[*pstore.Object] {
	return records.Walk(from, root, enter)
}

// DescriptorOf returns the key of a record's descriptor, or 0 if the record is not
// that of a value.
func DescriptorOf(record *pstore.Object) pstore.Key { return records.DescriptorOf(record) }

// IsValue reports whether a key is that of a value, and not of the directory, a
// descriptor, or a saved run's header or manifest.
func (t *Transaction) IsValue(key pstore.Key) bool {
	if !records.OfRun(key) {
		return key >= pstore.ChosenKeys
	}
	t.connect(false)
	refs := records.Copy(t.client, key).Refs
	return len(refs) == 0 || refs[0] != 0
}
