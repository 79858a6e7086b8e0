package checkpoint

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"

	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/keyset"
	"github.com/pvm/pvm/pstore"
)

// A manifest holds the transaction that a run was in when it was saved without a
// commit. It is a chain of records, each with nil and the next record as its
// first two refs. For each object that the transaction has read, a record has the
// object's key and a fingerprint of its committed state, eight bytes each, and
// one more ref: to a copy of its uncommitted state, or nil.
const (
	entrySize = 16
	// A record is full at so many entries, or so many bytes of copies.
	recordEntries = 4096
	recordBytes   = 4 << 20
)

// fingerprint returns a digest of a committed object, or 0 if it is absent.
func (t *Transaction) fingerprint(key pstore.Key, scratch *pstore.Object) uint64 {
	err := t.store.Load(key, scratch)
	if errors.Is(err, pstore.ErrAbsent) {
		return 0
	}
	fault.Check(err)
	digest := sha256.New()
	refs := binary.AppendUvarint(nil, uint64(len(scratch.Refs)))
	for _, ref := range scratch.Refs {
		refs = binary.AppendUvarint(refs, uint64(ref))
	}
	digest.Write(refs)
	digest.Write(scratch.Data)
	return binary.LittleEndian.Uint64(digest.Sum(nil)) | 1
}

// writeManifest writes the manifest to the spill, which must have all the
// changes, and returns its key.
func (t *Transaction) writeManifest() (first pstore.Key) {
	record, size := &pstore.Object{Refs: make([]pstore.Key, 2)}, 0
	var copies []*pstore.Object
	var scratch pstore.Object
	newKey := func() pstore.Key {
		key, err := t.store.NewKey(runGroup)
		fault.Check(err)
		return key
	}
	flush := func() {
		record.Key, record.Refs[1] = newKey(), first
		t.addRecords(append(copies, record)...)
		for _, written := range append(copies, record) {
			t.spill.private.Add(written.Key)
		}
		first, record, copies, size = record.Key, &pstore.Object{Refs: make([]pstore.Key, 2)}, nil, 0
	}
	// Writing adds to the sets that the read set is made of, so it is copied.
	var read keyset.Set
	for key := range (readSet{t, true}).All() {
		read.Add(key)
	}
	for key := range read.All() {
		if key.Group() == runGroup || t.spill.private.Has(key) {
			continue
		}
		copied := pstore.Key(0)
		if t.spill.changed.Has(key) {
			version := loadIfPresent(t.spill.store, key)
			version.Key = newKey()
			copied, copies, size = version.Key, append(copies, version), size+len(version.Data)+8*len(version.Refs)
		}
		record.Refs = append(record.Refs, copied)
		record.Data = binary.LittleEndian.AppendUint64(record.Data, uint64(key))
		record.Data = binary.LittleEndian.AppendUint64(record.Data, t.fingerprint(key, &scratch))
		if len(record.Refs) >= recordEntries || size >= recordBytes {
			flush()
		}
	}
	flush()
	return first
}

// applyManifest makes the transaction the one that a manifest holds. If another
// process has changed what that had read, it is torn.
func (t *Transaction) applyManifest(key pstore.Key) {
	var scratch pstore.Object
	for key != 0 {
		record := loadIfPresent(t.store, key)
		if len(record.Refs) < 2 || record.Refs[1] >= key || len(record.Data) != entrySize*(len(record.Refs)-2) {
			fault.Throwf(fault.Damaged, "the store is damaged: the manifest of a saved run, object %d, is malformed", key)
		}
		var versions []*pstore.Object
		var collected keyset.Set
		for i, copied := range record.Refs[2:] {
			entry := record.Data[entrySize*i:]
			read := pstore.Key(binary.LittleEndian.Uint64(entry))
			now := t.fingerprint(read, &scratch)
			t.dropped.Add(read)
			t.torn = t.torn || now != 0 && now != binary.LittleEndian.Uint64(entry[8:])
			if copied != 0 {
				versions = append(versions, loadIfPresent(t.store, copied))
				if versions[len(versions)-1].Key = read; now == 0 {
					collected.Add(read)
				}
			}
		}
		if len(versions) > 0 {
			t.addRecords(versions...)
		}
		for _, version := range versions {
			if collected.Has(version.Key) {
				t.spill.private.Add(version.Key)
			} else {
				t.noteSpilled(version.Key)
			}
		}
		key = record.Refs[1]
	}
}
