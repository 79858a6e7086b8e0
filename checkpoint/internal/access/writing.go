package access

import (
	"fmt"
	"strings"

	"github.com/pvm/pvm/checkpoint/internal/directory"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/pstore"
)

// WorkspacePrefix starts the name of a database whose objects anyone may change.
const WorkspacePrefix = "pvm.workspace/"

// MayWrite reports whether the database with a group is open for writing.
func (b *Book) MayWrite(group pstore.Group) bool {
	o := b.open[group]
	return o != nil && o.Mode != Read
}

// RequireWritable throws if a group is that of a database which is not open for writing.
func (b *Book) RequireWritable(group pstore.Group) {
	if b.MayWrite(group) || b.free[group] {
		return
	}
	for _, e := range directory.All(b.client) {
		if e.Root.Group() == group && !strings.HasPrefix(e.Name, WorkspacePrefix) {
			fault.Throwf(fault.ReadOnly, "cannot commit: an object of database %.80q has been changed, "+
				`but the database is not open for writing; open it as "write" or "shared", or roll back`, e.Name)
		}
	}
	b.free[group] = true
}

// NameOf returns the name of the open database with a group, or "".
func (b *Book) NameOf(group pstore.Group) string {
	if o := b.open[group]; o != nil {
		return o.Name
	}
	return ""
}

// Unclaimed returns those of the groups that this process has not claimed.
func (b *Book) Unclaimed(names map[pstore.Group]string) (groups []pstore.Group) {
	for group := range names {
		if o := b.open[group]; o == nil || o.Mode != Write {
			groups = append(groups, group)
		}
	}
	return groups
}

// LockFor takes the commit lock at a moment when no other process has claimed any of
// the groups. It calls names with the lock, and that gives each group's entry's name.
func (b *Book) LockFor(names func() map[pstore.Group]string) {
	var claimed string
	refusal := b.client.Await(func() error {
		b.client.Lock()
		named := names()
		for _, group := range b.Unclaimed(named) {
			if err := b.client.Store.Claimed(group); err != nil {
				claimed = named[group]
				b.client.Unlock()
				return err
			}
		}
		return nil
	})
	refuse(claimed, refusal)
}

// refuse throws if the store has refused the claim of the entry with a name.
func refuse(name string, refusal error) {
	if refusal == nil {
		return
	}
	if run, ok := strings.CutPrefix(name, directory.RunPrefix); ok {
		fault.Throwf(fault.Locked, "%s; try later, or with --wait", RunningBy(run, refusal))
	}
	fault.Throwf(fault.Locked, "cannot write database %.80q: %v; try later, or with --wait", name, refusal)
}

// RunningBy says who has a saved run, given the store's refusal of its claim.
func RunningBy(run string, refusal error) string {
	_, holder, _ := strings.Cut(refusal.Error(), pstore.ErrLocked.Error()+": ")
	holder, _, _ = strings.Cut(holder, " is writing")
	return fmt.Sprintf("the run %.80q is locked: %s is running it", run, holder)
}
