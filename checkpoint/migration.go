package checkpoint

import (
	"context"
	"iter"

	"github.com/pvm/pvm/checkpoint/internal/directory"
	"github.com/pvm/pvm/checkpoint/internal/record"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// A Migration is a transaction that converts stored objects to other classes. It
// may write every database, and publishes nothing until Finish.
//
// It holds the commit lock from start to end. It finds objects without bringing
// them into its read set, so no validation could show that it had missed none.
type Migration struct {
	MigrationOptions
	// Conversions describes the clauses that have run, in order.
	Conversions []*Conversion

	t       *Transaction
	store   pstore.Store // the one that the transaction's frozen store hides
	current *clause      // nil between two clauses
}

// MigrationOptions say how to migrate.
type MigrationOptions struct {
	// DryRun does all but publish. It takes no lock, and hinders nobody.
	DryRun bool
	// Beside lets it start while durable runs are running and databases are open as "write".
	// Finish then fails if it has changed one of those databases. It must change no saved run but Run.
	Beside bool
	Run    string
	// Password gives that of a protected database which has objects to convert,
	// and which the program has not opened.
	Password func(database string) (string, error)
	// Progress, if set, is told how far a phase has come. total is 0 if unknown.
	Progress func(phase string, done, total int64)
}

// StartMigration makes the transaction a migration. It fails if another process
// has a database open as "write", or is running a saved run.
func (t *Transaction) StartMigration(o MigrationOptions) *Migration {
	if !t.connect(false) {
		fault.Throwf(fault.NoDatabase, "there is no store to migrate; name one with --store")
	}
	t.Unrestrict()
	if o.Run != "" {
		t.claimRun(o.Run)
	}
	if !o.DryRun && o.Beside {
		t.lockNewest()
	} else if !o.DryRun {
		t.lockAll()
	}
	m := &Migration{MigrationOptions: o, t: t, store: t.client.Store}
	t.migration, t.client.Store = m, frozen{m.store}
	t.collector.AddRoots(func(_ bool, visit func(*object.Word)) {
		if m.current != nil {
			m.current.Visit(visit)
		}
	})
	t.collector.Spill = m.spill
	return m
}

// lockAll takes the lock, in the newest state, at a moment when nothing is claimed.
func (t *Transaction) lockAll() {
	t.book.LockFor(func() map[pstore.Group]string {
		t.lockNewest()
		names := map[pstore.Group]string{}
		for _, e := range directory.All(t.client) {
			names[e.Claim()] = e.Name
		}
		return names
	})
}

// frozen is a store as a migration's program sees it: its snapshot stays put, its
// lock stays as it is, and nothing reaches the disk.
type frozen struct{ pstore.Store }

func (frozen) Lock(context.Context) error    { return nil }
func (frozen) Unlock()                       {}
func (frozen) Newer() (pstore.Update, error) { return nil, nil }
func (frozen) Claim(pstore.Group) error      { return nil }
func (frozen) Claimed(pstore.Group) error    { return nil }
func (frozen) Commit(pstore.Changes) error {
	return fault.New(fault.Argument, "a migration cannot create or drop a database, or set a policy; do that with pvm run, before or after it")
}

// Migration returns the migration that the transaction is, or throws.
func (t *Transaction) Migration() *Migration {
	if t.migration == nil {
		fault.Throwf(fault.Argument, `"migrate" is allowed only in a program that is run by pvm migrate`)
	}
	return t.migration
}

// refuseRollback throws in a migration. Its commits have all been put off, so a
// rollback would undo more than the program means it to.
func (t *Transaction) refuseRollback() {
	if t.migration != nil {
		fault.Throwf(fault.Argument, "a migration is one transaction, and cannot roll back a part; to give it up, raise an error or abort")
	}
}

// spill writes out all that the migration has changed. The nursery must be empty.
func (m *Migration) spill() {
	if m.current != nil {
		m.current.Stage()
	}
	m.t.spill()
}

// Records yields, for each value that the store would hold if the migration ended
// now, its key and that of its descriptor. It collects.
func (m *Migration) Records(phase string) iter.Seq2[pstore.Key, pstore.Key] {
	return m.walk(phase, pstore.RootKey, nil)
}

// RecordsOf is Records for a saved run's own objects, and those that they point to.
func (m *Migration) RecordsOf(r Run) iter.Seq2[pstore.Key, pstore.Key] {
	return m.walk("checking saved runs", r.Root, record.OfRun)
}

func (m *Migration) walk(phase string, root pstore.Key, enter func(pstore.Key) bool) iter.Seq2[pstore.Key, pstore.Key] {
	return func(yield func(pstore.Key, pstore.Key) bool) {
		m.t.collector.Promote()
		m.spill()
		var done int64
		for obj := range Walk(m.t.ledger, root, enter) {
			m.report(phase, done, 0)
			done++
			if descriptor := DescriptorOf(obj); descriptor != 0 && !yield(obj.Key, descriptor) {
				return
			}
		}
	}
}

// Search yields the record of each object that a key leads to, and follows the refs of those for
// which enter is true. Nothing may have been changed.
func (m *Migration) Search(root pstore.Key, enter func(*pstore.Object) bool) iter.Seq[*pstore.Object] {
	var done int64
	return record.Search(m.t.ledger, root, func(obj *pstore.Object) bool {
		m.report("searching", done, 0)
		done++
		return enter(obj)
	})
}

// Descriptor returns the descriptor with the key.
func (m *Migration) Descriptor(key pstore.Key) string {
	return string(record.Copy(m.t.ledger, key).Data)
}

// report passes on progress now and then, and heeds an interrupt.
func (m *Migration) report(phase string, done, total int64) {
	const every = 1024
	if done%every != 0 {
		return
	}
	if ctx := m.t.Context(); ctx.Err() != nil {
		fault.Throw(context.Cause(ctx))
	}
	if m.Progress != nil && done > 0 {
		m.Progress(phase, done, total)
	}
}

// RequireComplete throws if a clause has begun and not ended.
func (m *Migration) RequireComplete() {
	if m.current != nil {
		fault.Throwf(fault.Argument, "the migration of %.200s has not finished: a migrate clause cannot run inside another, "+
			"and a migration cannot go on after catching an error from one", m.current.From)
	}
}

// Finish publishes the migration in one commit, or after a dry run, undoes it.
func (m *Migration) Finish() {
	m.RequireComplete()
	t := m.t
	var changed map[pstore.Group]string
	if m.Beside && !m.DryRun {
		changed = m.requirePasswords()
	}
	t.migration, t.client.Store = nil, m.store
	defer t.client.Unlock()
	if len(changed) > 0 {
		t.Wait = 0 // it cannot give up the lock to wait
		t.book.LockFor(func() map[pstore.Group]string { return changed })
	}
	if m.DryRun {
		t.Rollback()
	} else if t.Changed() {
		// Whoever has claimed a database since the start still waits for the lock.
		t.collector.Promote()
		t.publishChanges()
		t.begin()
		t.ledger.Tidy()
	}
}

// requirePasswords asks for those of the databases that have been changed, and returns all their names.
func (m *Migration) requirePasswords() map[pstore.Group]string {
	changed, groups := m.t.changedDatabases(), map[pstore.Group]bool{}
	delete(changed, record.RunGroup)
	for _, db := range directory.All(m.t.client) {
		if _, ok := changed[db.Root.Group()]; ok {
			changed[db.Root.Group()], groups[db.Root.Group()] = db.Name, true
		}
	}
	m.openProtected(groups)
	return changed
}
