//go:build linux || darwin

package block

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
)

// Create makes a file of mode 0600 that appears at path complete or not at all.
// It has fill write and sync the contents under a temporary name. It never
// replaces a file: if path exists, the error matches fs.ErrExist.
func Create(path string, fill func(Device) error) error {
	dir := filepath.Dir(path)
	f, err := os.CreateTemp(dir, ".pvm-new-*")
	if err != nil {
		return createError(path, err)
	}
	dev := &file{File: f}
	if err := errors.Join(fill(dev), dev.Close()); err != nil {
		os.Remove(f.Name())
		return err
	}
	if err = renameExclusive(f.Name(), path); err != nil {
		// Not every file system can rename so, and a link does as well.
		err = os.Link(f.Name(), path)
		os.Remove(f.Name())
	}
	// The loser of a race syncs too, for it may commit before the winner has.
	if err == nil || errors.Is(err, fs.ErrExist) {
		if err := syncDir(dir); err != nil {
			return err
		}
	}
	if err != nil {
		return createError(path, err)
	}
	return nil
}

// createError blames path for an error that names the temporary file.
func createError(path string, err error) error {
	return &fs.PathError{Op: "create", Path: path, Err: classify(errors.Unwrap(err))}
}

func syncDir(dir string) error {
	d, err := os.Open(dir)
	if err != nil {
		return err
	}
	defer d.Close()
	return d.Sync()
}
