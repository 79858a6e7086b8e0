// Package safefile writes whole files so that a failure loses nothing.
package safefile

import (
	"context"
	"errors"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"syscall"

	"github.com/pvm/pvm/internal/blocking"
)

const maxLinks = 40 // as in Linux

// errInPlace says that a new file could not stand in for the old one.
var errInPlace = errors.New("the file cannot be replaced")

// Write makes data the contents of the file at path. It renames a synced copy
// over the file that any symbolic links lead to, with that file's mode and
// owner. Where that would break something, it writes in place: for a device, a
// pipe, a file with several names or an owner that cannot be kept, and in a
// folder that takes no new files. The end of ctx ends a wait for a pipe or a device.
func Write(ctx context.Context, path string, data []byte) error {
	target := follow(path)
	if fd, ok := descriptor(target); ok {
		// Opening it afresh would write at an offset of its own.
		twin, err := syscall.Dup(fd)
		if err != nil {
			return err
		}
		return writeAndClose(ctx, os.NewFile(uintptr(twin), path), data)
	}
	old, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return replace(target, nil, data)
	case err != nil:
		return err
	case old.Mode().IsRegular() && old.Sys().(*syscall.Stat_t).Nlink == 1:
		// Renaming would get round the file's own permissions.
		if err := writeInPlace(ctx, path, 0, nil); err != nil {
			return err
		}
		if err := replace(target, old, data); err != errInPlace {
			return err
		}
	}
	return writeInPlace(ctx, path, os.O_TRUNC, data)
}

// descriptor recognises a name for an open file, such as /dev/stdout leads to.
func descriptor(path string) (fd int, ok bool) {
	folder, name := filepath.Split(path)
	fd, err := strconv.Atoi(name)
	return fd, err == nil && (folder == "/dev/fd/" || folder == "/proc/self/fd/")
}

// follow returns where a chain of symbolic links ends, which need not exist.
// Paths are not cleaned, since ".." after a link is not the folder before it.
func follow(path string) string {
	for range maxLinks {
		link, err := os.Readlink(path)
		if _, ok := descriptor(path); ok || err != nil {
			break
		}
		if !filepath.IsAbs(link) {
			folder, _ := filepath.Split(path)
			link = folder + link
		}
		path = link
	}
	return path
}

func writeInPlace(ctx context.Context, path string, flag int, data []byte) error {
	file, err := blocking.Open(ctx, path, os.O_WRONLY|flag, 0)
	if err != nil {
		return err
	}
	return writeAndClose(ctx, file, data)
}

func writeAndClose(ctx context.Context, file *os.File, data []byte) error {
	_, err := blocking.Write(ctx, file, data)
	return errors.Join(err, file.Close())
}

// replace renames a new file to target. old describes the file there, if any.
func replace(target string, old fs.FileInfo, data []byte) error {
	folder, _ := filepath.Split(target)
	mode := fs.FileMode(0o666)
	if old != nil {
		mode = 0o600 // until it has the old file's owner
	}
	file, err := os.OpenFile(folder+".pvm-"+strconv.FormatUint(rand.Uint64(), 36), os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if old != nil && errors.Is(err, fs.ErrPermission) {
		return errInPlace
	} else if err != nil {
		return err
	}
	if err = fill(file, old, data); err == nil {
		err = os.Rename(file.Name(), target)
	}
	if err != nil {
		os.Remove(file.Name())
		if errors.Is(err, syscall.EBUSY) { // the file is a mount point
			return errInPlace
		}
		return err
	}
	// The file is whole either way, and not every folder can be read or synced.
	if parent, err := os.Open(folder + "."); err == nil {
		parent.Sync()
		parent.Close()
	}
	return nil
}

func fill(file *os.File, old fs.FileInfo, data []byte) error {
	defer file.Close()
	if _, err := file.Write(data); err != nil {
		return err
	}
	if old != nil {
		owner := old.Sys().(*syscall.Stat_t)
		if file.Chown(int(owner.Uid), int(owner.Gid)) != nil || file.Chmod(old.Mode()) != nil {
			return errInPlace
		}
	}
	return file.Sync()
}
