package checkpoint_test

import (
	"errors"
	"path/filepath"
	"testing"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/pstore"
)

// An unreadable store fails its loads whenever fails says so.
type unreadable struct {
	pstore.Store
	fails func() bool
}

func (s unreadable) Load(key pstore.Key, obj *pstore.Object) error {
	if s.fails() {
		return errors.New("the disk has failed")
	}
	return s.Store.Load(key, obj)
}

// The collection that follows a commit reads the spill, for the keys that it holds.
func TestACommitStandsIfTheSpillThenFails(t *testing.T) {
	c := engine.Config{Store: filepath.Join(t.TempDir(), "store")}
	enginetest.Expect(t, c, "let main = root()", "")
	file, err := pstore.Open(c.Store, pstore.Options{})
	if err != nil {
		t.Fatal(err)
	}
	failing, failures := c, 0
	failing.Opened, failing.Heap = file, engine.MinHeap
	failing.WrapScratch = func(s pstore.Store) pstore.Store {
		return unreadable{s, func() bool {
			failures += int(file.Counters().Commits)
			return failures > 0
		}}
	}
	enginetest.Expect(t, failing, prelude+"for i = 1 to 50000 do i.enter( i,root(),int.box( i ) ) ; write outcome( commit() )", "ok ")
	if enginetest.Expect(t, c, "write cardinality( root() )", "50000"); failures == 0 {
		t.Error("the spill was not read after the commit")
	}
}
