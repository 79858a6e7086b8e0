package pstore

import (
	"errors"
	"fmt"

	"github.com/pvm/pvm/pstore/internal/index"
	"github.com/pvm/pvm/stable"
)

// Delete removes objects, atomically and durably, by a checkpoint. The keys
// must ascend; absent ones are passed over. Other clients' snapshots keep the
// objects. It needs the lock, and works when the store is full.
func (f *File) Delete(keys []Key) error {
	if err := f.writable(); err != nil || len(keys) == 0 {
		return err
	}
	return named(f.name, f.checkpoint(f.header.Clock.Generation+1, func(in *installation) error {
		for i, key := range keys {
			if key > maxKey || i > 0 && key <= keys[i-1] {
				return fmt.Errorf("cannot delete key %d: keys must be valid, and ascend", key)
			}
			if err := in.supersede(key); err != nil {
				return err
			}
			if err := in.Delete(uint64(key)); err != nil {
				return err
			}
		}
		return in.finish()
	}))
}

// Growth returns about how many bytes the objects' pages take, and how many
// they took at the last call of Collected by any client. It reads nothing.
func (f *File) Growth() (now, collected int64) {
	return f.volume.Stats().Pages * stable.PageSize, f.header.Collected * stable.PageSize
}

// Collected records, durably, that a collection has ended. It needs the lock.
func (f *File) Collected() error {
	if err := f.writable(); err != nil {
		return err
	}
	return f.rearrange(func(in *installation) error {
		err := in.finish()
		in.header.Collected = f.volume.Stats().Pages
		return err
	})
}

// rearrange is a checkpoint that changes no object.
func (f *File) rearrange(work func(*installation) error) error {
	return named(f.name, f.checkpoint(f.header.Clock.Generation, work))
}

// maxStep is the most pages that one checkpoint squeezes, and so the most room
// that Compact needs.
const maxStep = 4096

// Compact squeezes the dead slots out of pages, moves the pages towards the
// start of the file, and cuts off the end, as far as other clients' snapshots
// allow. It works by small checkpoints that change no object, and after each
// calls progress with the pages dealt with and their total. It needs the lock.
func (f *File) Compact(progress func(done, total int64)) error {
	if err := f.writable(); err != nil {
		return err
	}
	if err := f.rearrange((*installation).finish); err != nil {
		return err
	}
	// Each page counts once for being squeezed and once for being moved.
	pages := f.volume.Stats().Pages
	if err := f.squeeze(func(done int64) { progress(min(done, pages), 2*pages) }); err != nil {
		return err
	}
	if err := f.lower(func(done int64) { progress(pages+min(done, pages), 2*pages) }); err != nil {
		return err
	}
	progress(2*pages, 2*pages)
	return named(f.name, f.volume.Trim(f.installBlocks(0, 0)+ordinary.margin(f)))
}

// squeeze goes through the object pages in order of key, so that what is moved
// ends up beside its neighbours.
func (f *File) squeeze(progress func(done int64)) error {
	var seen pageSet
	var done int64
	step := int(min(maxStep, f.volume.Stats().Pages/16+16))
	for at := uint64(0); at < index.End; {
		pages, next, err := f.nextPages(at, step, &seen)
		if err != nil || len(pages) == 0 {
			return named(f.name, err)
		}
		err = f.rearrange(func(in *installation) error { return in.Compact(pages) })
		if err != nil {
			return err
		}
		at, done = next, done+int64(len(pages))
		progress(done)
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
	step := int(max(maxStep, f.volume.Stats().Pages/32)) // each reads the whole page table
	for idle := 0; idle < 2; {
		var moved int
		err := f.rearrange(func(*installation) (err error) {
			moved, err = f.volume.Lower(step)
			return err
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
