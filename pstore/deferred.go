package pstore

// A Deferring store can commit now and sync later, so that one client's commits share their syncs.
type Deferring interface {
	// DeferSyncs says whether Commit may return before the changes are durable. A crash then
	// leaves the state of some commit that is no older than the last sync.
	DeferSyncs(on bool)
	// IsSynced reports whether the snapshot is known to be durable, with whatever other clients
	// have put in it.
	IsSynced() bool
	// BeginSync returns the two halves of a sync of the snapshot. Any goroutine may call the
	// first, which must return before Close. The second takes its result. After a failure the
	// store refuses to write, and every later sync fails too.
	BeginSync() (sync func() error, end func(error) error)
}

// DeferSyncs implements Deferring.
func (f *File) DeferSyncs(on bool) { f.volume.DeferSyncs(on) }

// IsSynced implements Deferring.
func (f *File) IsSynced() bool { return f.unsyncedFrom > f.moves || f.volume.IsDurable() }

// BeginSync implements Deferring.
func (f *File) BeginSync() (sync func() error, end func(error) error) {
	moves := f.moves
	sync, ended := f.volume.BeginSync()
	return sync, func(err error) error {
		if err = ended(f.volume, err); err == nil {
			f.unsyncedFrom = max(f.unsyncedFrom, moves+1)
		}
		return named(f.name, err)
	}
}
