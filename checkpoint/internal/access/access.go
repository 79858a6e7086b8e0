// Package access knows which databases a process has open, and so which it may write.
// It takes and ends their claims. It reports failure with fault.Throw.
//
// Invariant: the process has claimed a database's group exactly while it has that
// database open as Write.
package access

import (
	"cmp"
	"errors"
	"maps"
	"slices"

	"github.com/pvm/pvm/checkpoint/internal/client"
	"github.com/pvm/pvm/checkpoint/internal/directory"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/keyset"
	"github.com/pvm/pvm/pstore"
)

// A Mode is a way to have a database open.
type Mode string

// The modes.
const (
	Read   Mode = "read"
	Write  Mode = "write"
	Shared Mode = "shared"
)

// An Opening is a database that has been opened.
type Opening struct {
	Name string
	Root pstore.Key
	Mode Mode
}

// A Book holds a process's openings. A database that has been opened is in one of
// open, lost and free, by its group.
type Book struct {
	// Version changes whenever what Openings returns does.
	Version int

	client   *client.Client
	owners   *directory.Owners
	open     map[pstore.Group]*Opening
	byBucket map[pstore.Key]map[pstore.Group]bool // those that are open
	// lost holds those that another process has dropped, or a restore has taken away.
	lost map[pstore.Group]Opening
	// free holds the groups whose objects anyone may change, having no database to ask.
	free map[pstore.Group]bool
}

// New returns an empty book, which tells owners of the databases that it opens.
func New(c *client.Client, owners *directory.Owners) *Book {
	return &Book{
		client: c, owners: owners, open: map[pstore.Group]*Opening{}, byBucket: map[pstore.Key]map[pstore.Group]bool{},
		lost: map[pstore.Group]Opening{}, free: map[pstore.Group]bool{},
	}
}

// Open opens a database, or changes its mode; but Read takes nothing away. It waits for
// another process's claim to end.
func (b *Book) Open(want Opening) {
	group, store := want.Root.Group(), b.client.Store
	if o := b.open[group]; o != nil && o.Root != want.Root {
		b.Lose(group)
	}
	switch had := b.Mode(want.Root); {
	case had == want.Mode || had != "" && want.Mode == Read:
		return
	case want.Mode == Write:
		b.claim(want.Name, group)
	case had == Write:
		fault.Check(store.Release(group))
	case want.Mode == Shared:
		refuse(want.Name, b.client.Await(func() error {
			if err := store.Claimed(group); !errors.Is(err, pstore.ErrReadOnly) {
				return err
			}
			return nil // the process may yet only read
		}))
	}
	b.Enter(want)
}

func (b *Book) claim(name string, group pstore.Group) {
	refuse(name, b.client.Await(func() error { return b.client.Store.Claim(group) }))
	// Whoever was committing to it has finished once the lock is free.
	if err := fault.Try(b.client.Lock); err != nil {
		b.release(group)
		fault.Throw(err)
	}
	if !b.client.Exclusive() {
		b.client.Unlock()
	}
}

// release has no error to give: only a store that has lost all its claims can fail.
func (b *Book) release(group pstore.Group) { _ = b.client.Store.Release(group) }

// Enter is Open for a database that the caller has claimed, if its mode needs that.
func (b *Book) Enter(o Opening) {
	group, bucket := o.Root.Group(), directory.BucketOf(o.Name)
	if b.byBucket[bucket] == nil {
		b.byBucket[bucket] = map[pstore.Group]bool{}
	}
	b.open[group], b.byBucket[bucket][group] = &o, true
	b.owners.Note(group, group)
	delete(b.lost, group)
	delete(b.free, group)
	b.Version++
}

// close takes a database out of those that are open, and ends its claim.
func (b *Book) close(group pstore.Group) {
	if o := b.open[group]; o != nil {
		if o.Mode == Write {
			b.release(group)
		}
		delete(b.byBucket[directory.BucketOf(o.Name)], group)
		delete(b.open, group)
	}
	b.Version++
}

// Free notes that a group has no database, and that the program knows so.
func (b *Book) Free(group pstore.Group) {
	b.close(group)
	delete(b.lost, group)
	b.free[group] = true
}

// Lose notes that an open database has gone without the program's knowing.
func (b *Book) Lose(group pstore.Group) {
	if o := b.open[group]; o != nil {
		b.lost[group] = Opening{o.Name, o.Root, Read}
		b.close(group)
	}
}

// Lost returns the name of the lost database that had a group.
func (b *Book) Lost(group pstore.Group) (name string, ok bool) {
	o, ok := b.lost[group]
	return o.Name, ok
}

// Doubt is for when the store may have been restored, which gives groups out again.
func (b *Book) Doubt() { clear(b.free) }

// Share turns each database that is open as Write into a Shared one.
func (b *Book) Share() {
	for _, o := range b.open {
		if o.Mode == Write {
			b.Open(Opening{o.Name, o.Root, Shared})
		}
	}
}

// CloseAllBut forgets every database but the open one with a name.
func (b *Book) CloseAllBut(name string) {
	clear(b.lost)
	for group, o := range b.open {
		if o.Name != name {
			b.close(group)
		}
	}
}

// Mode returns how the database with a root is open, or "" if it is not.
func (b *Book) Mode(root pstore.Key) Mode {
	if o := b.open[root.Group()]; o != nil && o.Root == root {
		return o.Mode
	}
	return ""
}

// Openings returns the open databases, and the lost ones as Read, in order of root.
func (b *Book) Openings() []Opening {
	list := slices.Collect(maps.Values(b.lost))
	for _, o := range b.open {
		list = append(list, *o)
	}
	slices.SortFunc(list, func(a, b Opening) int { return cmp.Compare(a.Root, b.Root) })
	return list
}

// Missing returns the groups of the open databases that an update lacks.
func (b *Book) Missing(update pstore.Update) (groups []pstore.Group) {
	var watched keyset.Set
	for bucket := range b.byBucket {
		watched.Add(bucket)
	}
	for bucket, err := range update.Changed(&watched) {
		fault.Check(err)
		listed := map[pstore.Key]bool{}
		for _, e := range directory.Bucket(update, bucket) {
			listed[e.Root] = true
		}
		for group := range b.byBucket[bucket] {
			if !listed[b.open[group].Root] {
				groups = append(groups, group)
			}
		}
	}
	return groups
}
