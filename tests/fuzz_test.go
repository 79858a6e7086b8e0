package tests

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/stable/block"
	"github.com/pvm/pvm/stdlib"
)

// FuzzStoredObject alters one object of the golden store, behind the checksums,
// and then checks, reads and resumes. That reaches the decoder of every kind of
// object, of descriptors, and of the directory and saved runs. Any error will do,
// but not a panic or a hang.
func FuzzStoredObject(f *testing.F) {
	files := goldenFiles(f, "golden/1")
	original, err := pstore.OpenDevice(block.NewSimulator(files["store"]).Open(), pstore.Options{})
	if err != nil {
		f.Fatal(err)
	}
	// A few objects of each class are enough.
	var objects []pstore.Object
	counts := map[pstore.Key]int{}
	for obj, err := range original.Objects() {
		if err != nil {
			f.Fatal(err)
		}
		if len(obj.Refs) > 0 && obj.Key >= pstore.ChosenKeys {
			if counts[obj.Refs[0]]++; counts[obj.Refs[0]] > 4 {
				continue
			}
		}
		objects = append(objects, pstore.Object{Key: obj.Key, Refs: slices.Clone(obj.Refs), Data: slices.Clone(obj.Data)})
	}
	for i := 0; i < len(objects); i += 5 {
		f.Add(uint16(i), uint16(i), []byte{byte(i)}, uint8(i), uint16(i*i), uint8(i%4))
	}
	f.Fuzz(func(t *testing.T, which, at uint16, patch []byte, slot uint8, target uint16, how uint8) {
		obj := objects[int(which)%len(objects)]
		obj.Refs, obj.Data = slices.Clone(obj.Refs), slices.Clone(obj.Data)
		switch at, slot := int(at)%(len(obj.Data)+1), int(slot)%(len(obj.Refs)+1); {
		case how%4 == 0:
			copy(obj.Data[at:], patch)
		case how%4 == 1:
			obj.Data = append(obj.Data[:at], patch...)
		case how%4 == 2 && slot < len(obj.Refs):
			obj.Refs[slot] = objects[int(target)%len(objects)].Key * pstore.Key(min(target, 1))
		default:
			obj.Refs = append(obj.Refs[:slot], make([]pstore.Key, target%3)...)
		}
		disk := block.NewSimulator(files["store"])
		open := func() *pstore.File {
			store, err := pstore.OpenDevice(disk.Open(), pstore.Options{})
			if err != nil {
				t.Fatal(err)
			}
			return store
		}
		store := open()
		defer store.Close()
		changes := pstore.Changes{Objects: func(yield func(*pstore.Object, error) bool) { yield(&obj, nil) }}
		if err := errors.Join(store.Lock(t.Context()), store.Commit(changes)); err != nil {
			t.Fatal(err)
		}
		engine.Check(store, func(error) {})
		ctx, cancel := context.WithTimeout(t.Context(), time.Second) // altered code may loop
		defer cancel()
		config := func() engine.Config {
			return engine.Config{Opened: open(), Heap: 16 << 20, Host: stdlib.Host{Environment: []string{"GO=on"}}}
		}
		enginetest.With(config(), func(e *engine.Engine) error { return e.Resume(ctx, "job", 0) })
		enginetest.RunFile(ctx, config(), "read.pvo", files["read.pvo"])
	})
}
