package pstore

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/pvm/pvm/pstore/internal/body"
	"github.com/pvm/pvm/pstore/internal/placed"
)

const maxKey Key = 1<<63 - 1

// Commit implements Store. A commit of up to a quarter of the log is one record
// there, and one sync. A bigger one, or one that finds the log full, goes
// straight to pages along with the buffer, and takes two.
//
// If a sync fails, whether the commit took effect shows only after reopening,
// and until then the store refuses to write with ErrReadOnly.
func (f *File) Commit(changes Changes) error { return f.CommitOr(changes, nil) }

// CommitOr is Commit, except that if the store is full it calls makeRoom while it
// still has the lock, and tries once more if that reports success.
func (f *File) CommitOr(changes Changes, makeRoom func() bool) error {
	defer f.Unlock()
	if err := f.writable(); err != nil || changes.Objects == nil {
		return err
	}
	err := f.commit(changes)
	if errors.Is(err, ErrFull) && makeRoom != nil && f.writable() == nil && makeRoom() {
		err = f.commit(changes)
	}
	if err == nil {
		f.commits++
	}
	return named(f.name, err)
}

// commit gives a commit that deletes a second way in, when the store is full.
func (f *File) commit(changes Changes) error {
	err := f.commitAdmitted(changes)
	if errors.Is(err, ErrFull) && !f.private && f.writable() == nil {
		return f.commitWhenFull(changes, err)
	}
	return err
}

// commitAdmitted commits if the space that is estimated can be had beforehand.
func (f *File) commitAdmitted(changes Changes) error {
	record, count, err := f.encodeSmall(changes)
	switch {
	case err == errNotSmall:
		if err := f.admitBig(changes); err != nil {
			return err
		}
		return f.installChanges(changes, func() error { return f.keepBack(ordinary) })
	case err != nil || count == 0:
		return err
	}
	if err := f.admitSmall(changes, record, count); err != nil {
		return err
	}
	if len(record) > f.volume.LogRoom() {
		return f.installChanges(changes, func() error { return nil })
	}
	if err := f.volume.Append(record); err != nil {
		return err
	}
	f.moves++
	return f.replay()
}

// commitWhenFull is for a commit that has been refused. If it takes away more than
// it adds, it is tried whatever the estimates say, and stands if it leaves room
// for a small one that deletes. Otherwise the refusal says what will work.
func (f *File) commitWhenFull(changes Changes, refusal error) error {
	growth, err := f.growth(changes)
	if err != nil {
		return err
	} else if growth >= 0 {
		return fmt.Errorf("%w; give it more room, or delete things in small commits and then run pvm store gc", refusal)
	}
	err = f.installChanges(changes, func() error { return f.keepBack(level) })
	if errors.Is(err, ErrFull) {
		return fmt.Errorf("%w; even deleting takes room for a while, so delete fewer things in a smaller commit, and then run pvm store gc", err)
	}
	return err
}

// each checks the objects of a commit and calls visit with each, and its encoded
// refs. It returns the clock after the commit.
func (f *File) each(changes Changes, visit func(obj *Object, refs []byte) error) (clock, error) {
	c := clock{f.header.Clock.Generation + 1, max(f.header.Clock.Serial, f.serials.issued)}
	var last Key
	var refs []byte
	for obj, err := range changes.Objects {
		if err != nil {
			return c, err
		}
		if obj.Key <= last || obj.Key > maxKey {
			return c, fmt.Errorf("cannot commit key %d after key %d: keys must be valid, and ascend", obj.Key, last)
		}
		for _, ref := range obj.Refs {
			if ref > maxKey {
				return c, fmt.Errorf("cannot commit object %d: its ref %#x is not a key", obj.Key, uint64(ref))
			}
		}
		last, c.Serial = obj.Key, max(c.Serial, obj.Key.Serial())
		refs = body.AppendRefs(refs[:0], obj.Key, obj.Refs)
		if err := visit(obj, refs); err != nil {
			return c, err
		}
	}
	return c, nil
}

var errNotSmall = errors.New("the commit is too big for the log")

// encodeSmall returns the log record for a commit, and the number of its objects.
func (f *File) encodeSmall(changes Changes) (record []byte, count int64, err error) {
	limit := f.volume.Stats().LogSize / 4
	if changes.Bytes > limit || changes.Count > limit {
		return nil, 0, errNotSmall
	}
	record = make([]byte, clockSize, clockSize+max(0, changes.Bytes+4*changes.Count)+2*binary.MaxVarintLen64)
	var last Key
	c, err := f.each(changes, func(obj *Object, refs []byte) error {
		if int64(len(record)+len(refs)+len(obj.Data)) > limit {
			return errNotSmall
		}
		record = appendLogged(record, obj.Key-last, refs, obj.Data)
		last, count = obj.Key, count+1
		return nil
	})
	putClock(record, c)
	return record, count, err
}

// installChanges commits by way of a checkpoint. Once the pages are written,
// and so their number is known, approve has the last word.
func (f *File) installChanges(changes Changes, approve func() error) error {
	return f.checkpoint(f.header.Clock.Generation+1, func(in *installation) (err error) {
		in.header.Clock, err = f.each(changes, func(obj *Object, refs []byte) error {
			if err := in.supersede(obj.Key); err != nil {
				return err
			}
			return in.Put(uint64(obj.Key), refs, obj.Data)
		})
		if err == nil {
			err = in.finish()
		}
		if err == nil {
			err = approve()
		}
		return err
	})
}

// An installation merges the buffer, in order of key, with other changes.
type installation struct {
	*placed.Installer
	header  header // for the new root
	buffer  *buffer
	waiting []Key // of the buffer
}

// supersede installs the buffer's objects below key, and passes over key itself.
func (in *installation) supersede(key Key) error {
	for ; len(in.waiting) > 0 && in.waiting[0] <= key; in.waiting = in.waiting[1:] {
		if k := in.waiting[0]; k != key {
			if err := in.Put(uint64(k), in.buffer.bodies[k], nil); err != nil {
				return err
			}
		}
	}
	return nil
}

// finish installs the rest of the buffer.
func (in *installation) finish() error {
	if err := in.supersede(maxKey + 1); err != nil {
		return err
	}
	return in.Flush()
}

// checkpoint makes the changes to pages that work does, and empties the buffer,
// which work must install. If space runs out it tries once more, frugally.
// After an error the snapshot is as it was.
func (f *File) checkpoint(generation uint64, work func(*installation) error) (err error) {
	for _, frugal := range []bool{false, true} {
		in := &installation{f.heap.Install(generation), f.header, &f.buffer, f.buffer.keys()}
		in.Frugal, in.header.Clock.Generation = frugal, generation
		if err = work(in); err == nil {
			in.header.Heap = f.heap.State()
			err = f.volume.Checkpoint(in.header.encode())
		}
		if err == nil {
			f.header, f.buffer = in.header, buffer{}
			f.moves++
			break
		}
		f.volume.Abort()
		f.heap = placed.Open(f.volume, f.header.Heap, f.indexCacheSize)
		if !errors.Is(err, ErrFull) || f.volume.Writable() != nil {
			break
		}
	}
	// What was reserved and not used is given back, if that can be done.
	_ = f.volume.Trim(f.comfortableBlocks())
	return err
}
