package checkpoint

import (
	"encoding/binary"
	"slices"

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
	defer t.store.Unlock()
	t.write(false, func(b *batch) {
		root := &pstore.Object{Key: pstore.RootKey}
		if !isAbsent(t.store, pstore.PoliciesKey) {
			root.Refs = append(root.Refs, pstore.PoliciesKey)
		}
		for group := range t.policies() {
			last = max(last, group) // which may have no object
		}
		root.Data = binary.AppendUvarint(nil, uint64(last))
		for key := firstBucket; key < firstBucket+buckets; key++ {
			bucket := readBucket(t.store, key)
			if len(bucket) == 0 {
				continue
			}
			bucket = slices.DeleteFunc(bucket, func(db database) bool { return isRunName(db.name) })
			for i, db := range bucket {
				if lost(db.root) {
					bucket[i].root = b.addTable(db.root.Group(), newTable)
				}
			}
			root.Refs = append(root.Refs, key)
			b.add(encodeBucket(key, bucket))
		}
		b.add(root)
		t.publish(b.changes())
	})
}

// RestoreDescriptors commits those descriptors of the heap's shapes that belong
// under a lost key, and returns their keys.
func (t *Transaction) RestoreDescriptors(lost func(pstore.Key) bool) (restored []pstore.Key) {
	t.lockNewest()
	defer t.store.Unlock()
	defer t.heap.ForgetDescriptors()
	t.write(false, func(b *batch) {
		for _, shape := range slices.Collect(t.heap.Spaces.Shapes.All()) {
			if descriptor := t.heap.Describe(shape); descriptor != nil && lost(descriptor.Key) {
				b.add(descriptor)
				restored = append(restored, descriptor.Key)
			}
		}
		t.publish(b.changes())
	})
	return restored
}
