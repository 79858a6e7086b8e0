package pstore

import (
	"errors"
	"fmt"

	"github.com/pvm/pvm/pstore/internal/index"
	"github.com/pvm/pvm/stable"
)

// Delete removes objects, atomically and durably, by a checkpoint. The keys
// must ascend; absent ones are passed over. It is for the caller to see that
// nothing that stays refers to them. It needs the lock, and keeps it.
func (f *File) Delete(keys []Key) error {
	if err := f.writable(); err != nil || len(keys) == 0 {
		return err
	}
	return named(f.name, f.checkpoint(f.header.Clock.Generation+1, func(in *installation) error {
		for i, key := range keys {
			if key > maxKey || i > 0 && key <= keys[i-1] {
				return fmt.Errorf("cannot delete key %d: keys must be valid, and ascend", key)
			}
			if err := in.delete(key); err != nil {
				return err
			}
		}
		return in.finish()
	}))
}

func (in *installation) delete(key Key) error {
	in.header.Deleted = in.header.Clock.Generation
	if err := in.supersede(key); err != nil {
		return err
	}
	return in.Delete(uint64(key))
}

// Sweep ends a collection: it deletes all the objects that are not live, in one
// checkpoint and in bounded memory, and counts them. Other clients' snapshots
// keep the objects. It needs the lock, keeps it, and works when the store is full.
func (f *File) Sweep(live func(Key) bool) (freed int64, err error) {
	if err := f.writable(); err != nil {
		return 0, err
	}
	err = f.checkpoint(f.header.Clock.Generation+1, func(in *installation) error {
		freed = 0
		// The installation changes the table only behind the key in hand.
		for key, err := range f.Keys(0) {
			if err == nil && !live(key) {
				freed++
				err = in.delete(key)
			}
			if err != nil {
				return err
			}
		}
		err := in.finish()
		in.header.Collected = f.volume.Stats().Pages
		return err
	})
	if err != nil {
		return 0, named(f.name, err)
	}
	return freed, nil
}

// Growth returns about how many bytes the objects' pages take, and how many they
// took after the last Sweep or Compact by any client. It reads nothing.
func (f *File) Growth() (now, collected int64) {
	return f.volume.Stats().Pages * stable.PageSize, f.header.Collected * stable.PageSize
}

// rearrange is a checkpoint that changes no object, and does work once the buffer
// has been installed. It needs the lock.
func (f *File) rearrange(work func(*installation) error) error {
	if err := f.emptyLog(); err != nil {
		return err
	}
	return f.checkpoint(f.header.Clock.Generation, work)
}

func (f *File) emptyLog() error {
	if f.buffer.records == 0 {
		return nil
	}
	return f.checkpoint(f.header.Clock.Generation, (*installation).finish)
}

// maxStep is the most pages that one checkpoint squeezes, and so the most room
// that Compact needs.
const maxStep = 4096

// Compact squeezes the dead slots out of pages, moves the pages towards the
// start of the file, and cuts off the end, as far as other clients' snapshots
// allow. It leaves alone the pages that a named snapshot shares. It works by small
// checkpoints that change no object, and after each calls progress with the pages
// dealt with and their total.
//
// Unless the caller has the lock, it takes it for each step, and moves the
// snapshot past other clients' commits.
func (f *File) Compact(progress func(done, total int64)) error {
	// Each page counts once for being squeezed and once for being moved.
	pages := f.volume.Stats().Pages
	if err := f.squeeze(func(done int64) { progress(min(done, pages), 2*pages) }); err != nil {
		return err
	}
	if err := f.lower(func(done int64) { progress(pages+min(done, pages), 2*pages) }); err != nil {
		return err
	}
	progress(2*pages, 2*pages)
	return f.exclusively(func() error { return f.volume.Trim(f.installBlocks(0, 0) + ordinary.margin(f)) })
}

// squeeze goes through the object pages in order of key, so that what is moved
// ends up beside its neighbours.
func (f *File) squeeze(progress func(done int64)) error {
	var seen pageSet
	total := f.volume.Stats().Pages
	step := int(min(maxStep, total/16+16))
	// Other clients could add pages for ever.
	for at, done := uint64(0), int64(0); at < index.End && done <= 2*total; progress(done) {
		err := f.exclusively(func() (err error) {
			if err := f.emptyLog(); err != nil {
				return err
			}
			var pages []stable.Page
			if pages, at, err = f.nextPages(at, step, &seen); err != nil || len(pages) == 0 {
				return err
			}
			done += int64(len(pages))
			return f.rearrange(func(in *installation) error {
				own, err := f.unshared(pages)
				if err != nil {
					return err
				}
				return in.Compact(own)
			})
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// nextPages returns up to limit object pages not yet seen, from key at on, and
// the key to go on from. It takes fewer if there is no room to move that many.
func (f *File) nextPages(at uint64, limit int, seen *pageSet) (pages []stable.Page, next uint64, err error) {
	for limit > 2 && errors.Is(f.volume.Reserve(f.tableBlocks()+int64(limit)), ErrFull) {
		limit /= 2
	}
	for at < index.End {
		var runs []index.Run
		if runs, at, err = f.heap.Index.Runs(at); err != nil {
			return nil, 0, err
		}
		for _, r := range runs {
			if len(pages) == limit {
				return pages, r.Key, nil
			}
			if seen.add(r.Page) {
				pages = append(pages, r.Page)
			}
		}
	}
	return pages, at, nil
}

// lower moves pages into the gaps until none is left to move. The tables may
// find no gap at first, so it ends with a round that moves only them.
func (f *File) lower(progress func(done int64)) error {
	var done int64
	total := f.volume.Stats().Pages
	step := int(max(maxStep, total/32)) // each reads the whole page table
	// Other clients could give it pages to move for ever.
	for idle, rounds := 0, total/int64(step)+8; idle < 2 && rounds > 0; {
		var moved int
		epoch := f.volume.Epoch()
		err := f.exclusively(func() error {
			if f.volume.Epoch() != epoch || f.buffer.records > 0 {
				rounds--
			}
			return f.rearrange(func(in *installation) (err error) {
				in.header.Collected = f.volume.Stats().Pages
				moved, err = f.volume.Lower(step)
				return err
			})
		})
		if err != nil {
			return err
		}
		if done += int64(moved); moved == 0 {
			idle++
		}
		progress(done)
	}
	return nil
}
