package whole

import (
	"errors"
	"path/filepath"
	"sync/atomic"
	"testing"

	"github.com/pvm/pvm/gc/storegc"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/stable/block"
)

// A medium is where a store is kept. Open gives another client's connection, and
// makes the store if need be. Collecting, checking and copying need no more.
type medium interface {
	Open() (storegc.Store, error)
}

// A fragile medium can lose power.
type fragile interface {
	medium
	// cutDuring calls work, and returns the medium as a power cut would have left
	// it after so many writes and syncs, or else at the end.
	cutDuring(work func(), operations int, seed uint64) (left medium, early bool)
}

// A located medium is whatever --store could name.
type located engine.Location

func (l located) Open() (storegc.Store, error) {
	return engine.Location(l).Open(pstore.Options{Create: true})
}

// newMirrored returns a file store that has a mirror.
func newMirrored(t *testing.T) medium {
	path := filepath.Join(t.TempDir(), "store")
	f, err := pstore.Open(path, pstore.Options{Create: true})
	if err == nil {
		err = errors.Join(f.Mirror(path+".mirror"), f.Close())
	}
	if err != nil {
		t.Fatal(err)
	}
	return &mirrored{paths: [...]string{path, path + ".mirror"}}
}

// A mirrored medium gives its clients the two paths in turn.
type mirrored struct {
	paths  [2]string
	opened atomic.Uint64
}

func (m *mirrored) Open() (storegc.Store, error) {
	return located(m.paths[m.opened.Add(1)%2]).Open()
}

type simulated struct{ disk *block.Simulator }

func newSimulated() (simulated, error) {
	s := simulated{new(block.Simulator)}
	dev := s.disk.Open()
	return s, errors.Join(pstore.Format(dev, pstore.Options{}), dev.Close())
}

func (s simulated) Open() (storegc.Store, error) {
	return pstore.OpenDevice(s.disk.Open(), pstore.Options{})
}

func (s simulated) cutDuring(work func(), operations int, seed uint64) (left medium, early bool) {
	s.disk.Before = func(op block.Op) error {
		if op == block.OpWrite || op == block.OpSync {
			if operations--; operations == -1 {
				left = simulated{s.disk.PowerCut(seed)}
			}
		}
		return nil
	}
	work()
	if s.disk.Before = nil; left != nil {
		return left, true
	}
	return simulated{s.disk.PowerCut(seed)}, false
}
