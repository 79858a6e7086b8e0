package pstore

import (
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/pvm/pvm/internal/copies"
	"github.com/pvm/pvm/internal/paths"
	"github.com/pvm/pvm/stable"
	"github.com/pvm/pvm/stable/block"
)

// IsCopy reports whether a file is the one at a path, or the mirror of a store there.
func IsCopy(path string, file fs.FileInfo) bool {
	if paths.LeadsTo(path, file) {
		return true
	} else if file.Size() == 0 || file.Size()%block.Size != 0 {
		return false
	}
	dev, err := block.Open(path)
	if err != nil {
		return false
	}
	defer dev.Close()
	return paths.LeadsTo(stable.MirrorOf(dev), file)
}

func (o Options) siteOf(path string) copies.Site {
	if resolved, err := paths.Resolve(path); err == nil {
		path = resolved
	}
	return copies.Site{Path: path, Open: block.Open, Create: block.Create, Same: paths.Same, Watch: paths.Watch, Warn: func(warning string) {
		if o.Warnings != nil {
			fmt.Fprintln(o.Warnings, "pvm: warning: "+warning)
		}
	}}
}

// Mirror adds a second copy of the store, in a new file. From then on every client commits to both, and
// either opens the store. It holds the lock while it copies. It also replaces a mirror that has gone.
// If the copy cannot be made, a store that had no mirror is left with none.
func (f *File) Mirror(path string) error {
	path, err := paths.Resolve(path)
	if err != nil {
		return err
	}
	_, absence := os.Lstat(path)
	if err = f.mirror(path); err != nil && absence != nil && !errors.Is(err, fs.ErrExist) && !f.volume.Copies().IsMirrored() {
		os.Remove(path) // it is at most an unfinished copy
	}
	return err
}

func (f *File) mirror(path string) error {
	return f.exclusively(func() error {
		hadOne := f.volume.Copies().IsMirrored()
		if err := f.rearrange(func(*installation) error { return f.volume.Copies().Begin(path) }); err != nil {
			return err
		}
		err := f.volume.Copies().Restore()
		if err != nil && !hadOne {
			_, _ = f.endMirror(false) // if that fails too, it has a mirror that is out of date
		}
		return err
	})
}

// endMirror needs the lock.
func (f *File) endMirror(evenIfStale bool) (other string, err error) {
	err = f.checkpoint(f.header.Clock.Generation, func(in *installation) (err error) {
		if other, err = f.volume.Copies().End(evenIfStale); err != nil {
			return err
		}
		return in.finish()
	})
	if err != nil {
		return other, err
	}
	return other, f.volume.Copies().Forget()
}

var errNoMirror = errors.New("it has no mirror")

// Repair mends each copy of a mirrored store from the other, and makes the second again if it is
// missing. It returns how many blocks it has mended. What is damaged in both is left for Check to report.
func (f *File) Repair() (mended int, err error) {
	err = f.exclusively(func() error {
		if !f.volume.Copies().IsMirrored() {
			return fmt.Errorf("%w to repair it from", errNoMirror)
		}
		return f.volume.Copies().Restore()
	})
	if err != nil {
		return 0, err
	}
	return f.mend()
}

func (f *File) mend() (mended int, err error) {
	var failure error
	err = f.volume.Copies().Mend(func() { f.checkAll(func(error) {}) }, func(err error) {
		if _, isFlaw := errors.AsType[copies.Flaw](err); isFlaw {
			mended++
		} else {
			failure = err
		}
	})
	return mended, named(f.name, errors.Join(failure, err))
}

// Unmirror makes the copy at a path the only one, and returns the other's path. It leaves that file
// in place. This one is first mended from the other, and brought up to date.
func Unmirror(path string, o Options) (other string, err error) {
	return unmirror(o.siteOf(path), o)
}

func openSite(site copies.Site, apart bool, o Options) (*File, error) {
	dev, err := site.Open(site.Path)
	if err != nil {
		return nil, err
	}
	return openAt(site.Path, dev, &site, apart, o)
}

// prepareToKeep gives a copy all that only the other has. The other may be past writing to.
func (f *File) prepareToKeep(path string) (err error) {
	if f.volume.Copies().Path() != path {
		if err = f.exclusively(f.volume.Copies().Restore); errors.Is(err, ErrReadOnly) {
			return nil
		}
	}
	if err == nil && f.volume.Copies().IsMirrored() {
		_, err = f.mend()
	}
	return err
}

func unmirror(site copies.Site, o Options) (other string, err error) {
	// If the copies cannot be opened together, this one is taken as it is.
	f, err := openSite(site, false, o)
	_, asItIs := errors.AsType[copies.Refusal](err)
	if asItIs = asItIs || errors.Is(err, ErrDamaged); err == nil {
		err = errors.Join(f.prepareToKeep(site.Path), f.Close())
	}
	if err == nil || asItIs {
		f, err = openSite(site, true, o)
	}
	if err != nil {
		return "", err
	}
	err = f.exclusively(func() error {
		if !f.volume.Copies().IsMirrored() {
			return errNoMirror
		}
		other, err = f.endMirror(asItIs)
		return err
	})
	return other, errors.Join(err, f.Close())
}
