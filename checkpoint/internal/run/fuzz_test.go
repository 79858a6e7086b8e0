package run_test

import (
	"encoding/binary"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/pvm/pvm/checkpoint/internal/ledger"
	"github.com/pvm/pvm/checkpoint/internal/rig"
	"github.com/pvm/pvm/checkpoint/internal/run"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/pstore"
)

// A lone is a store that has one object under every key.
type lone struct{ *pstore.Object }

func (l lone) Load(key pstore.Key, into *pstore.Object) error {
	*into = pstore.Object{Key: key, Refs: append(into.Refs[:0], l.Refs...), Data: append(into.Data[:0], l.Data...)}
	return nil
}

// A header must be called damaged, or else be the same when it has been saved again.
func FuzzHeader(f *testing.F) {
	h := run.Header{Opened: []run.Opening{{Name: []byte("main"), Root: 7, Mode: "write"}}, Steps: []run.Step{{Name: []byte("\xff"), Root: 5}}, Due: []pstore.Key{8}, Note: []byte("{}")}
	for refs := range uint8(6) {
		f.Add(h.Encode(9).Data, refs)
	}
	f.Fuzz(func(t *testing.T, data []byte, refs uint8) {
		obj := &pstore.Object{Data: data}
		for i := range refs {
			obj.Refs = append(obj.Refs, pstore.Key(i))
		}
		var h run.Header
		if err := fault.Try(func() { h = run.ReadHeader(lone{obj}, 9) }); err != nil {
			if !fault.Is(err, fault.Damaged) {
				t.Error(err)
			}
		} else if diff := cmp.Diff(h, run.ReadHeader(lone{h.Encode(9)}, 9), cmpopts.EquateEmpty()); diff != "" {
			t.Error(diff)
		}
	})
}

// A manifest that is every object of its store, and so may lead to itself, must be refused or
// must end. Then the transaction must have read, or changed, each object that it lists.
func FuzzManifest(f *testing.F) {
	r := rig.New(f, rig.NewPath(f))
	entry := binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(nil, uint64(r.Plant(1, 1))), 1)
	f.Add(entry, []byte{0, 0, 0})
	f.Add(entry, []byte{0, 9, 3})
	f.Add(make([]byte, 16), []byte{0, 0, 3})
	f.Fuzz(func(t *testing.T, data, refs []byte) {
		obj := &pstore.Object{Data: data}
		for _, ref := range refs {
			obj.Refs = append(obj.Refs, pstore.Key(ref))
		}
		l := ledger.NewLedger(r.Heap, r.Collector, r.Client, rig.NewSpill(t))
		defer r.Heap.Spaces.ForgetReads()
		if fault.Try(func() { run.ApplyManifest(l, lone{obj}, 9) }) != nil {
			return
		}
		for i, copied := range obj.Refs[2:] {
			key := pstore.Key(binary.LittleEndian.Uint64(data[16*i:]))
			if state := l.State(key); key != 0 && state != ledger.Changed && (copied != 0 || state != ledger.Read) {
				t.Errorf("object %d is in the state %v", key, state)
			}
		}
	})
}
