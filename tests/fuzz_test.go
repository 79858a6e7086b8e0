package tests

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/clitest"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/internal/turns"
	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/stable/block"
	"github.com/pvm/pvm/stdlib"
)

// A specimen is a store to damage.
type specimen struct {
	image   []byte
	objects []pstore.Object // a few of each class, which are enough
	// uses read all that it holds.
	uses []func(context.Context, *engine.Engine) error
}

func openOn(t testing.TB, disk *block.Simulator) *pstore.File {
	store, err := pstore.OpenDevice(disk.Open(), pstore.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return store
}

func newSpecimen(t testing.TB, image []byte, uses ...func(context.Context, *engine.Engine) error) *specimen {
	s, counts := &specimen{image: image, uses: uses}, map[pstore.Key]int{}
	for obj, err := range openOn(t, block.NewSimulator(image)).Objects() {
		if err != nil {
			t.Fatal(err)
		}
		if len(obj.Refs) > 0 && obj.Key >= pstore.ChosenKeys {
			if counts[obj.Refs[0]]++; counts[obj.Refs[0]] > 4 {
				continue
			}
		}
		s.objects = append(s.objects, pstore.Object{Key: obj.Key, Refs: slices.Clone(obj.Refs), Data: slices.Clone(obj.Data)})
	}
	return s
}

// use returns the errors of all the uses.
func (s *specimen) use(t testing.TB, disk *block.Simulator) (err error) {
	for _, use := range s.uses {
		ctx, cancel := context.WithTimeout(t.Context(), time.Second) // altered code may loop
		c := engine.Config{Opened: openOn(t, disk), Heap: 16 << 20, Host: stdlib.Host{Environment: []string{"GO=on"}}}
		err = errors.Join(err, enginetest.With(c, func(e *engine.Engine) error { return use(ctx, e) }).Err)
		cancel()
	}
	return err
}

// useWith checks and uses a copy of the store in which one object has been replaced.
func (s *specimen) useWith(t *testing.T, obj pstore.Object) error {
	disk := block.NewSimulator(s.image)
	store := openOn(t, disk)
	defer store.Close()
	changes := pstore.Changes{Objects: func(yield func(*pstore.Object, error) bool) { yield(&obj, nil) }}
	if err := errors.Join(store.Lock(t.Context()), store.Commit(changes)); err != nil {
		t.Fatal(err)
	}
	engine.Check(store, func(error) {})
	return s.use(t, disk)
}

func resume(ctx context.Context, e *engine.Engine) error { return e.Resume(ctx, "job", 0) }

func running(t testing.TB, name string, text []byte) (*bytecode.Proc, func(context.Context, *engine.Engine) error) {
	program, err := engine.Compile(name, text, engine.CompilerOptions(false, false, nil))
	if err != nil {
		t.Fatal(err)
	}
	return program, func(ctx context.Context, e *engine.Engine) error { return e.Run(ctx, name, program) }
}

// withTasks returns a store that has lists, maps, a channel, jobs and a run with several tasks.
func withTasks(t testing.TB) *specimen {
	disk := new(block.Simulator)
	if err := pstore.Format(disk.Open(), pstore.Options{LogSize: 16 * block.Size}); err != nil {
		t.Fatal(err)
	}
	program, run := running(t, "stored.psa", clitest.Read(t, "testdata/stored.psa"))
	for _, build := range []func(*engine.Engine) error{
		func(e *engine.Engine) error { return e.RunDurably(t.Context(), "job", 0, "stored.psa", program) },
		func(e *engine.Engine) error { return e.Work(t.Context(), turns.Working{Only: "stopped"}) },
	} {
		enginetest.With(engine.Config{Opened: openOn(t, disk), Heap: 16 << 20}, build) // each stops half way
	}
	s := newSpecimen(t, disk.Image(), resume, func(ctx context.Context, e *engine.Engine) error {
		_, err := e.ResumeJob(ctx, "stopped")
		return errors.Join(err, e.Work(ctx, turns.Working{Drain: true}))
	}, run)
	if err := s.use(t, disk); err != nil {
		t.Fatal(err)
	}
	return s
}

// FuzzStoredObject alters one object of a store, behind the checksums, and then
// checks, reads and resumes. That reaches the decoder of every kind of object, of
// descriptors, and of the directory, jobs and saved runs. Any error will do, but
// not a panic or a hang.
func FuzzStoredObject(f *testing.F) {
	files := goldenFiles(f, "golden/1")
	_, read := running(f, "read.pvo", files["read.pvo"])
	specimens := map[bool]*specimen{false: newSpecimen(f, files["store"], resume, read), true: withTasks(f)}
	for _, hasTasks := range []bool{false, true} {
		s := specimens[hasTasks]
		for i := 0; i < len(s.objects); i += len(s.objects)/4 + 1 {
			f.Add(hasTasks, uint16(i), uint16(i), []byte{byte(i)}, uint8(i), uint16(i*i), uint8(i%4))
		}
	}
	f.Fuzz(func(t *testing.T, hasTasks bool, which, at uint16, patch []byte, slot uint8, target uint16, how uint8) {
		s := specimens[hasTasks]
		obj := s.objects[int(which)%len(s.objects)]
		obj.Refs, obj.Data = slices.Clone(obj.Refs), slices.Clone(obj.Data)
		switch at, slot := int(at)%(len(obj.Data)+1), int(slot)%(len(obj.Refs)+1); {
		case how%4 == 0:
			copy(obj.Data[at:], patch)
		case how%4 == 1:
			obj.Data = append(obj.Data[:at], patch...)
		case how%4 == 2 && slot < len(obj.Refs):
			obj.Refs[slot] = s.objects[int(target)%len(s.objects)].Key * pstore.Key(min(target, 1))
		default:
			obj.Refs = append(obj.Refs[:slot], make([]pstore.Key, target%3)...)
		}
		s.useWith(t, obj)
	})
}

func TestDamageBehindTheChecksumsIsReported(t *testing.T) {
	const badList, badTree, badDirectory = "do not fit its size", "do not form a tree", "directory of databases is malformed"
	s, reported := withTasks(t), map[string]bool{}
	for _, obj := range s.objects {
		var want string
		switch data := string(obj.Data); {
		case len(obj.Refs) == 3 && obj.Refs[1]|obj.Refs[2] == 0 && data == "\x00\x00":
			want, obj.Data = badList, []byte{3, 0} // an empty list, which now starts at -2 but has no ring
		case obj.Key.Group() == 0 && len(obj.Refs) == 9 && strings.HasPrefix(data, "\x06\x00"):
			want, obj.Data = badTree, []byte{6, 0, 2, 6, 4, 0, 0, 0, 0, 0} // the leaf of the three tasks, now with the keys 1, 3 and 2
		case obj.Key < pstore.ChosenKeys && strings.HasPrefix(data, "\x04main"):
			want, obj.Refs = badDirectory, make([]pstore.Key, len(obj.Refs))
		default:
			continue
		}
		if err := s.useWith(t, obj); err != nil && strings.Contains(err.Error(), want) {
			reported[want] = true
		}
	}
	if len(reported) != 3 {
		t.Errorf("only these were reported: %v", reported)
	}
}
