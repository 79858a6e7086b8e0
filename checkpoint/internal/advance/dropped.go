package advance

import (
	"github.com/pvm/pvm/checkpoint/internal/access"
	"github.com/pvm/pvm/checkpoint/internal/directory"
	"github.com/pvm/pvm/checkpoint/internal/ledger"
	"github.com/pvm/pvm/checkpoint/internal/record"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/keyset"
	"github.com/pvm/pvm/pstore"
)

// A Guard refuses the changes that would be lost because another process has dropped
// their database. An object that some other database reaches lives on, and may change.
type Guard struct {
	Ledger *ledger.Ledger
	Book   *access.Book
	Owners *directory.Owners
	// Flush spills the changes.
	Flush func()

	// living holds the objects of lost databases that the last walk reached. It saves a
	// walk of the whole store for each commit.
	living keyset.Set
}

// Check throws if the transaction has written to an object of a lost database that no
// database reaches. It is given the databases of the Changed objects. It may collect.
func (g *Guard) Check(databases map[pstore.Group]string) {
	suspect := g.Ledger.HasAstray()
	for group := range databases {
		suspect = suspect || g.isLost(group)
	}
	if !suspect || g.dead() == "" {
		return
	}
	g.Flush()
	g.walk()
	if name := g.dead(); name != "" {
		g.Ledger.ForgetAstray()
		fault.Throwf(fault.NoDatabase, "cannot commit: database %.80q has been dropped by another process or by a restore, "+
			"so the changes to its objects would be lost; roll back, and open or create it again", name)
	}
}

func (g *Guard) isLost(group pstore.Group) bool {
	_, lost := g.Book.Lost(g.Owners.Of(group))
	return lost
}

// dead returns the database of an object that has been written to and is not known to live, or "".
func (g *Guard) dead() string {
	for key := range g.Ledger.Changes {
		if name, lost := g.Book.Lost(g.Owners.Of(key.Group())); lost && !g.living.Has(key) {
			return name
		}
	}
	for key, name := range g.Ledger.Astray {
		if !g.living.Has(key) {
			return name
		}
	}
	return ""
}

// walk leaves out what only saved runs reach, since that goes when they finish.
func (g *Guard) walk() {
	g.living = keyset.Set{}
	for obj := range record.Walk(g.Ledger, pstore.RootKey, func(key pstore.Key) bool { return !record.OfRun(key) }) {
		if key := obj.Key; g.Ledger.IsPrivate(key) || g.isLost(key.Group()) {
			g.living.Add(key)
		}
	}
}
