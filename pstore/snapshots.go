package pstore

import (
	"errors"
	"fmt"
	"time"

	"github.com/pvm/pvm/pstore/internal/naming"
	"github.com/pvm/pvm/pstore/internal/placed"
	"github.com/pvm/pvm/stable"
)

// A Snapshot is a state of the store that is kept under a name. It shares its
// pages with later states until they change.
type Snapshot struct {
	Name       string
	Time       time.Time
	Generation uint64
}

// Snapshots lists the named snapshots as of the File's own, oldest first.
func (f *File) Snapshots() ([]Snapshot, error) {
	if f.broken != nil {
		return nil, f.broken
	}
	kept, err := f.volume.Kept()
	list := make([]Snapshot, len(kept))
	for i, k := range kept {
		list[i] = Snapshot{k.Name, time.Unix(0, k.Time), decodeHeader(k.Header).Clock.Generation}
	}
	return list, named(f.name, err)
}

// CreateSnapshot keeps the newest state under a new name, durably, in a time that
// does not depend on the size of the store.
//
// Like Restore and DropSnapshot, it waits for the lock and moves to the newest
// state, unless the caller has done both.
func (f *File) CreateSnapshot(name string) (s Snapshot, err error) {
	if err := naming.CheckSnapshot(name); err != nil {
		return s, err
	}
	err = f.exclusively(func() error {
		// From now on a sweep will free nothing, so it must not start from less.
		if err := f.volume.Reserve(f.installBlocks(0, 0) + ordinary.margin(f)); err != nil {
			return err
		}
		s = Snapshot{name, time.Unix(0, time.Now().UnixNano()), f.header.Clock.Generation}
		return f.rearrange(func(*installation) error { return f.volume.Keep(name, s.Time.UnixNano()) })
	})
	return s, err
}

// Restore makes a snapshot's objects the newest state, atomically and durably. To
// other clients that is a commit which has changed and deleted objects. The keys
// given out since the snapshot stay used, and all the snapshots stay.
func (f *File) Restore(name string) error {
	return f.exclusively(func() error {
		return f.checkpoint(f.header.Clock.Generation+1, func(in *installation) error {
			raw, err := f.volume.Restore(name)
			if err != nil {
				return err
			}
			then := decodeHeader(raw)
			in.header.Collected, in.header.Deleted = then.Collected, in.header.Clock.Generation
			f.heap = placed.Open(f.volume, then.Heap, f.indexCacheSize)
			return dropDocket(f.heap, in.header.Clock.Generation, in.Frugal)
		})
	})
}

// dropDocket writes nothing unless the heap has the object at DocketKey.
func dropDocket(heap *placed.Heap, generation uint64, frugal bool) error {
	if page, _, err := heap.Index.Lookup(uint64(DocketKey)); page == 0 {
		return err
	}
	in := heap.Install(generation)
	in.Frugal = frugal
	if err := in.Delete(uint64(DocketKey)); err != nil {
		return err
	}
	return in.Flush()
}

// DropSnapshot forgets a snapshot, durably. The blocks that only it used are free
// once nobody is reading it.
func (f *File) DropSnapshot(name string) error {
	return f.exclusively(func() error {
		return f.checkpoint(f.header.Clock.Generation, func(in *installation) error {
			if err := f.volume.Drop(name); err != nil {
				return err
			}
			return in.finish()
		})
	})
}

// unshared returns those of the pages that no named snapshot has too.
func (f *File) unshared(pages []stable.Page) (own []stable.Page, err error) {
	for _, p := range pages {
		if kept, err := f.volume.IsKept(p); err != nil {
			return nil, err
		} else if !kept {
			own = append(own, p)
		}
	}
	return own, nil
}

// checkSnapshots checks the pages and objects of each named snapshot.
func (f *File) checkSnapshots(report func(error)) {
	kept, _ := f.volume.Kept() // the volume's check has reported any error
	for _, k := range kept {
		blame := func(err error) { report(fmt.Errorf("in snapshot %q: %w", k.Name, err)) }
		v, err := f.volume.OpenKept(k.Name)
		if err == nil {
			s := checkpointed(f.name, v, f.indexCacheSize)
			s.check(blame)
			v.Discard()
		} else if !errors.Is(err, ErrNoSnapshot) { // which another client has dropped
			blame(err)
		}
	}
}
