package pstore_test

import (
	"testing"
	"time"

	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/stable/block"
)

func syncNow(f *pstore.File) error {
	sync, end := f.BeginSync()
	return end(sync())
}

// watching opens a copy for a client that notices when a disk leaves the rack.
func (r rack) watching(t *testing.T, name string) *pstore.File {
	site := r.site(name, unwrapped)
	site.Watch = func(path string) func() bool {
		was := r[path]
		return func() bool { return r[path] == was }
	}
	f, err := pstore.OpenSite(site, pstore.Options{})
	must(t, err)
	t.Cleanup(func() { f.Close() })
	return f
}

func TestAReaderSyncsBothCopies(t *testing.T) {
	disks := rack{"a": newDisk(t, pstore.Options{}), "b": new(block.Simulator)}
	writer, early := disks.watching(t, "a"), disks.watching(t, "a")
	must(t, writer.MirrorTo("b"))
	writer.DeferSyncs(true)
	for i, reader := range []*pstore.File{early, disks.watching(t, "b")} {
		want := model{}.put(pstore.RootKey, filler(9, uint64(i)))
		must(t, commit(writer, want.changes()))
		must(t, catchUp(reader))
		must(t, syncNow(reader))
		for _, name := range bothCopies {
			must(t, want.within(rack{name: disks[name].PowerCut(0)}.watching(t, name)))
		}
	}
}

// The sync that fails is that of the label which says that the other copy has gone.
func TestALabelDoesNotHideAFailedSync(t *testing.T) {
	disks := rack{"a": newDisk(t, pstore.Options{}), "b": new(block.Simulator)}
	f := disks.watching(t, "a")
	must(t, f.MirrorTo("b"))
	f.DeferSyncs(true)
	changes := model{}.put(pstore.RootKey, filler(9, 1))
	must(t, commit(f, changes.changes()))
	delete(disks, "b")
	disks["a"].Before = func(op block.Op) error { return map[block.Op]error{block.OpSync: errInjected}[op] }
	for commit(f, changes.changes()) == nil {
		time.Sleep(10 * time.Millisecond) // until its turn with the lock has ended
	}
	disks["a"].Before = nil
	wantError(t, syncNow(f), errInjected)
}
