package pstore

import "github.com/pvm/pvm/internal/copies"

// These let tests put the copies of a mirrored store on simulated disks.

func OpenSite(site copies.Site, o Options) (*File, error) { return openSite(site, false, o) }

func UnmirrorSite(site copies.Site, o Options) (string, error) { return unmirror(site, o) }

func (f *File) MirrorTo(name string) error { return f.mirror(name) }
