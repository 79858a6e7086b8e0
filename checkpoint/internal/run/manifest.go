package run

import (
	"crypto/sha256"
	"encoding/binary"

	"github.com/pvm/pvm/checkpoint/internal/ledger"
	"github.com/pvm/pvm/checkpoint/internal/record"
	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/keyset"
	"github.com/pvm/pvm/pstore"
)

// A manifest holds the transaction that a run was in when it was saved without a
// commit. It is a chain of records, each with nil and the next record as its
// first two refs. For each object that the transaction has read, a record has the
// object's key and a fingerprint of its committed state, eight bytes each, and
// one more ref: to a copy of its uncommitted state, or nil.
//
// A keeper is a like chain whose further refs are the objects that were read. It stops a
// collection from freeing them, after which nothing could tell whether they had changed.
const (
	entrySize = 16
	links     = 2
	// A record is full at so many entries, or so many bytes of copies.
	recordEntries = 4096
	recordBytes   = 4 << 20
)

// fingerprint returns a digest of a committed object, or 0 if it is absent.
func fingerprint(snapshot heap.Source, key pstore.Key, scratch *pstore.Object) uint64 {
	if !record.Load(snapshot, key, scratch) {
		return 0
	}
	digest := sha256.New()
	refs := binary.AppendUvarint(nil, uint64(len(scratch.Refs)))
	for _, ref := range scratch.Refs {
		refs = binary.AppendUvarint(refs, uint64(ref))
	}
	digest.Write(refs)
	digest.Write(scratch.Data)
	return binary.LittleEndian.Uint64(digest.Sum(nil)) | 1
}

// A manifestWriter has one record of each chain in hand.
type manifestWriter struct {
	ledger           *ledger.Ledger
	manifest, keeper *pstore.Object
	copies           []*pstore.Object
	size             int64 // of the copies
}

// WriteManifest spills a manifest and a keeper as Private objects, and returns their
// keys. No object may be dirty.
func WriteManifest(l *ledger.Ledger, snapshot heap.Source) (manifest, keeper pstore.Key) {
	var read keyset.Set
	for key := range l.Reads {
		read.Add(key)
	}
	w := &manifestWriter{ledger: l, manifest: chained(0), keeper: chained(0)}
	var scratch pstore.Object
	for key := range read.All() {
		if digest := fingerprint(snapshot, key, &scratch); digest != 0 {
			w.add(key, digest)
		}
	}
	w.flush()
	return w.manifest.Refs[1], w.keeper.Refs[1]
}

func chained(next pstore.Key) *pstore.Object { return &pstore.Object{Refs: []pstore.Key{0, next}} }

func (w *manifestWriter) add(key pstore.Key, digest uint64) {
	copied := pstore.Key(0)
	if w.ledger.State(key) == ledger.Changed {
		version := record.Copy(w.ledger, key)
		version.Key = w.ledger.NewKey(record.RunGroup)
		copied, w.copies, w.size = version.Key, append(w.copies, version), w.size+record.Size(version)
	}
	m := w.manifest
	m.Refs, w.keeper.Refs = append(m.Refs, copied), append(w.keeper.Refs, key)
	m.Data = binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(m.Data, uint64(key)), digest)
	if len(m.Refs) >= recordEntries || w.size >= recordBytes {
		w.flush()
	}
}

func (w *manifestWriter) flush() {
	w.manifest.Key, w.keeper.Key = w.ledger.NewKey(record.RunGroup), w.ledger.NewKey(record.RunGroup)
	w.ledger.AddPrivate(append(w.copies, w.manifest, w.keeper)...)
	*w = manifestWriter{ledger: w.ledger, manifest: chained(w.manifest.Key), keeper: chained(w.keeper.Key)}
}

// ApplyManifest gives a ledger the reads and the changes that a manifest holds. It reports
// whether all that was read is still as it was.
func ApplyManifest(l *ledger.Ledger, snapshot heap.Source, key pstore.Key) (valid bool) {
	var scratch pstore.Object
	for valid = true; key != 0; {
		m := record.Copy(snapshot, key)
		if len(m.Refs) < links || m.Refs[1] >= key || len(m.Data) != entrySize*(len(m.Refs)-links) {
			fault.Throwf(fault.Damaged, "the store is damaged: the manifest of a saved run, object %d, is malformed", key)
		}
		var versions []*pstore.Object
		for i, copied := range m.Refs[links:] {
			entry := m.Data[entrySize*i:]
			read := pstore.Key(binary.LittleEndian.Uint64(entry))
			now := fingerprint(snapshot, read, &scratch)
			if valid = valid && now == binary.LittleEndian.Uint64(entry[8:]); now == 0 {
				continue // nothing reaches it, not even the run
			}
			if l.NoteRead(read); copied != 0 {
				versions = append(versions, record.Copy(snapshot, copied))
				versions[len(versions)-1].Key = read
			}
		}
		l.Restate(versions...)
		key = m.Refs[1]
	}
	return valid
}
