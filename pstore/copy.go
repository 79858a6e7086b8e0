package pstore

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"hash"
	"io/fs"
	"os"

	"github.com/pvm/pvm/pstore/internal/body"
	"github.com/pvm/pvm/stable/block"
)

// CreateCopy copies the snapshot of any store to a new, compact file, under the
// same keys. It needs no lock, and leaves out the named snapshots. The copy gets its
// name only after it has been synced, checked, and read back equal. If dest exists,
// the error matches fs.ErrExist.
func CreateCopy(dest string, from Whole) error {
	stats, err := from.Stats()
	if err != nil {
		return err
	}
	return createFilled(dest, func(to *File) error {
		written := sha256.New()
		err := to.fill(clock{stats.Generation, stats.Serial}, func(in *installation) error {
			written.Reset()
			return digest(from, written, func(obj *Object, refs []byte) error { return in.Put(uint64(obj.Key), refs, obj.Data) })
		})
		if err != nil {
			return err
		}
		to.Check(func(fault error) {
			if err == nil {
				err = fmt.Errorf("%s: the copy fails its check: %w", dest, fault)
			}
		})
		if err != nil {
			return err
		}
		read := sha256.New()
		if err := digest(to, read, func(*Object, []byte) error { return nil }); err != nil {
			return err
		}
		if !bytes.Equal(read.Sum(nil), written.Sum(nil)) {
			return fmt.Errorf("%s: %w: the copy does not read back as it was written", dest, ErrDamaged)
		}
		return nil
	})
}

// digest adds every object to h, and calls visit with it and its encoded refs.
func digest(from Whole, h hash.Hash, visit func(obj *Object, refs []byte) error) error {
	var refs, frame []byte
	for obj, err := range from.Objects() {
		if err != nil {
			return err
		}
		refs = body.AppendRefs(refs[:0], obj.Key, obj.Refs)
		frame = binary.AppendUvarint(binary.AppendUvarint(frame[:0], uint64(obj.Key)), uint64(len(obj.Data)))
		h.Write(frame)
		h.Write(refs)
		h.Write(obj.Data)
		if err := visit(obj, refs); err != nil {
			return err
		}
	}
	return nil
}

// fill puts objects that come from another store, and takes over its clock.
// They count as collected, so that their growth does not start a collection.
func (f *File) fill(c clock, put func(*installation) error) error {
	return f.checkpoint(c.Generation, func(in *installation) error {
		if err := put(in); err != nil {
			return err
		}
		err := in.finish()
		in.header.Clock, in.header.Collected = c, f.volume.Stats().Pages
		return err
	})
}

// createFilled makes a new store at path that has what fill puts in it, or none.
func createFilled(path string, fill func(*File) error) error {
	if _, err := os.Lstat(path); err == nil { // spare the work; Create makes sure
		cause := fs.ErrExist
		if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
			cause = fmt.Errorf("%w, as a symbolic link that leads nowhere; remove the link, or name another path", cause)
		}
		return &fs.PathError{Op: "create", Path: path, Err: cause}
	}
	return block.Create(path, func(dev block.Device) error {
		f, err := openEmpty(path, borrowed{dev}, defaultLogSize)
		if err != nil {
			return err
		}
		defer f.Close()
		return fill(f)
	})
}

// A borrowed device is closed by its owner.
type borrowed struct{ block.Device }

func (borrowed) Close() error { return nil }
