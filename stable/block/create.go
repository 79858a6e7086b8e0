//go:build linux || darwin

package block

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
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
	return naming{renameExclusive, os.Link, syncDir}.name(f.Name(), path)
}

// A naming is the system calls that give a file its name.
type naming struct {
	rename, link func(from, to string) error
	sync         func(dir string) error
}

// name moves a file to a path, or removes it.
func (n naming) name(temporary, path string) error {
	var err error
	if renameErr := n.rename(temporary, path); renameErr != nil {
		// Not every file system can rename so, and a link does as well.
		err = n.link(temporary, path)
		os.Remove(temporary)
		if isUnsupported(renameErr) && isUnsupported(err) {
			return fmt.Errorf("cannot create %s: its file system has neither hard links nor a rename that never replaces a file, "+
				"so a new file could overwrite another; make it on another file system, and move it here", path)
		}
	}
	// The loser of a race syncs too, for it may commit before the winner has.
	if err == nil || errors.Is(err, fs.ErrExist) {
		if syncErr := n.sync(filepath.Dir(path)); syncErr != nil && err == nil {
			return fmt.Errorf("%s is complete and has been left in place, but a power cut may lose it, since its folder cannot be synced: %w", path, syncErr)
		} else if syncErr != nil {
			return fmt.Errorf("%s exists, and its folder cannot be synced: %w", path, syncErr)
		}
	}
	if err != nil {
		return createError(path, err)
	}
	return nil
}

// isUnsupported reports whether an error is one by which rename(2) or link(2) says that the
// file system lacks the means.
func isUnsupported(err error) bool {
	return errors.Is(err, errors.ErrUnsupported) || errors.Is(err, unix.EINVAL) || errors.Is(err, unix.EPERM)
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
