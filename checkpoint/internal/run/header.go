// Package run is the stored form of a saved run, apart from the program's own objects:
// its header, the steps that it must not take twice, and the manifest of the
// transaction that it was in. It reports failure with fault.Throw.
//
// Invariant: a Run's Header is the one that the store has.
package run

import (
	"encoding/json"

	"github.com/pvm/pvm/checkpoint/internal/record"
	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/pstore"
)

// A Header is the root of a saved run. Its refs are nil (it has no class), the state,
// the manifest, the root tables of its steps, and any keeper; its data is JSON.
type Header struct {
	State pstore.Key `json:"-"`
	// Manifest and Keeper are nil if the run was saved by a commit.
	Manifest pstore.Key `json:"-"`
	Keeper   pstore.Key `json:"-"`

	Opened []Opening
	Steps  []Step
	// These say that the transaction was doomed, undone or spoilt. One that is spoilt is Torn too.
	Torn, Lost bool
	Spoilt     bool         `json:",omitempty"`
	Savepoint  int64        `json:",omitempty"` // the ledger's latest
	Due        []pstore.Key `json:",omitempty"` // the objects that await a layout
	Locked     []pstore.Key `json:",omitempty"` // and those that the program has locked
	Note       []byte       `json:",omitempty"` // the host's own
}

// An Opening is a database that the run has open. JSON would mend a name that is not UTF-8.
type Opening struct {
	Name []byte
	Root pstore.Key
	Mode string
}

// Encode returns the header as the object with a key.
func (h Header) Encode(key pstore.Key) *pstore.Object {
	obj := &pstore.Object{Key: key, Refs: []pstore.Key{0, h.State, h.Manifest}}
	for _, s := range h.Steps {
		obj.Refs = append(obj.Refs, s.Root)
	}
	if h.Keeper != 0 {
		obj.Refs = append(obj.Refs, h.Keeper)
	}
	obj.Data, _ = json.Marshal(h) // it holds only what JSON can
	return obj
}

// ReadHeader returns the header with a key.
func ReadHeader(from heap.Source, key pstore.Key) (h Header) {
	obj := record.Copy(from, key)
	if len(obj.Refs) < 3 || json.Unmarshal(obj.Data, &h) != nil {
		fault.Throwf(fault.Damaged, "the store is damaged: the header of a saved run, object %d, is malformed", key)
	}
	if h.State, h.Manifest = obj.Refs[1], obj.Refs[2]; len(obj.Refs) > 3+len(h.Steps) {
		h.Keeper = obj.Refs[len(obj.Refs)-1]
	}
	return h
}
