package pstore

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/pvm/pvm/internal/copies"
	"github.com/pvm/pvm/stable"
	"github.com/pvm/pvm/stable/block"
)

// Options say how to open a store. The zero value opens an existing one.
type Options struct {
	// Create makes a new store if there is no file. An empty file is not taken
	// for a new store, as it may be what is left of an old one.
	Create bool
	// At, if not empty, names a snapshot to read instead of the newest state. No
	// store is then created, and none can be changed.
	At string
	// MaxSize, if not zero, is the size in bytes past which the file does not grow.
	MaxSize int64
	// CacheSize bounds the bytes of pages kept in memory; 16 MB if zero. Up to
	// half as much again holds the indirection table.
	CacheSize int64
	// LogSize is the size in bytes of a new store's log, which bounds the
	// modified object buffer and the work of opening; 256 KB if zero.
	LogSize int64
	// Warnings, if set, is told of trouble with a mirror that the store can go on without.
	Warnings io.Writer

	private bool // nobody else knows the device
}

const (
	defaultCacheSize = 16 << 20
	defaultLogSize   = 256 << 10
	scratchCacheSize = 2 << 20
)

func (o Options) volume() stable.Options {
	return stable.Options{CacheSize: cmp.Or(o.CacheSize, defaultCacheSize), MaxSize: o.MaxSize, Private: o.private}
}

// Open opens the store in a file. If there is none and o.Create is not set, the
// error matches fs.ErrNotExist. A file that cannot be written opens for reading.
func Open(path string, o Options) (*File, error) {
	dev, err := openFile(path)
	if o.Create && o.At == "" && errors.Is(err, fs.ErrNotExist) {
		err = block.Create(path, func(dev block.Device) error { return named(path, Format(dev, o)) })
		if err == nil || errors.Is(err, fs.ErrExist) {
			dev, err = openFile(path)
		}
	}
	if err != nil {
		return nil, err
	}
	return openAt(path, dev, new(o.siteOf(path)), false, o)
}

func openFile(path string) (block.Device, error) {
	dev, err := block.Open(path)
	if errors.Is(err, block.ErrNotRegular) {
		err = fmt.Errorf("%s: %w: %w", path, ErrNotStore, err)
	}
	return dev, err
}

// Format makes an empty device into an empty store.
func Format(dev block.Device, o Options) error {
	logSize := cmp.Or(o.LogSize, defaultLogSize)
	if o.MaxSize > 0 {
		if o.MaxSize < minMaxSize {
			return fmt.Errorf("%w: a limit of %d bytes is too low; the least is %d", ErrFull, o.MaxSize, minMaxSize)
		}
		logSize = min(logSize, o.MaxSize/16)
	}
	return stable.Format(dev, logSize)
}

// minMaxSize holds the roots, a short log, what is kept back, and a little data.
const minMaxSize = 256 << 10

// OpenDevice opens the store on a device, such as a block.Simulator's, that
// Format has prepared. It ignores o.Create. The device is closed with the store,
// or at once if there is an error.
func OpenDevice(dev block.Device, o Options) (*File, error) { return open("device", dev, o) }

// OpenScratch returns an empty store, which always has the lock, in a nameless file in dir
// (or in the system's temporary folder if dir is ""). It has no log and never
// syncs, and vanishes when it is closed or its process dies. It is for objects
// on their way to another store, which gave out their keys.
func OpenScratch(dir string) (*File, error) {
	dev, err := block.Temporary(dir)
	if err != nil {
		return nil, named("scratch file", err)
	}
	return openEmpty("scratch file", dev, 0)
}

// openEmpty formats a device that nobody else knows, and opens it for writing.
func openEmpty(name string, dev block.Device, logSize int64) (*File, error) {
	if err := stable.Format(dev, logSize); err != nil {
		dev.Close()
		return nil, named(name, err)
	}
	return open(name, dev, Options{CacheSize: scratchCacheSize, private: true})
}

func open(name string, dev block.Device, o Options) (*File, error) {
	return openAt(name, dev, nil, false, o)
}

// openAt is as stable.OpenAt, if there is a site.
func openAt(name string, dev block.Device, site *copies.Site, apart bool, o Options) (_ *File, err error) {
	var v *stable.Volume
	if site == nil {
		if v, err = stable.Open(dev, o.volume()); err != nil {
			dev.Close()
		}
	} else {
		v, err = stable.OpenAt(dev, *site, apart, o.volume())
	}
	if err != nil {
		return nil, named(name, err)
	}
	if newest := v; o.At != "" {
		if v, err = newest.OpenKept(o.At); err != nil {
			newest.Close()
			return nil, named(name, err)
		}
		newest.Discard()
	}
	f := &File{indexCacheSize: o.volume().CacheSize / 2, at: o.At, private: o.private}
	f.state = checkpointed(name, v, f.indexCacheSize)
	if err := f.replay(); err != nil {
		v.Close()
		return nil, named(name, err)
	}
	return f, nil
}

// named says which store an error is about.
func named(name string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", name, err)
}
