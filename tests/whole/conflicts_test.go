package whole

import (
	"maps"
	"slices"
	"strings"
)

// A conflict needs a cause: a commit, since the transaction began, that wrote to something
// which it has looked at. The model counts by whole things, and errs towards allowing one.

const (
	// tip stands for the table that takes the litter.
	tip id = -1 - iota
	// marks stands for the pieces of extents, which a change to a member marks. A resumed
	// run cannot merge another's marks with those that it was saved with.
	marks
)

// A footprint is what a transaction may have read and written.
type footprint struct {
	read, wrote map[id]bool
	since       int  // how many of the world's writes came before it
	failed      bool // a call has failed in it
}

func (w *world) newFootprint() footprint {
	return footprint{read: map[id]bool{}, wrote: map[id]bool{}, since: len(w.writes)}
}

// noteOrder adds an order that is about to be given to the client's footprint.
func (c *client) noteOrder(o order) {
	self := c.now.hand[o.a]
	kind, verb, _ := strings.Cut(o.name, ".")
	switch c.read[self] = true; {
	case o.name == "litter":
		c.read[tip], c.wrote[tip] = true, true
	case o.name == "audit":
		maps.Copy(c.read, reach(c.now.get, self))
	case o.name == "extent.put":
		c.noteWithChildren(c.now.hand[o.b], true)
		c.noteWithChildren(self, true)
	case kind == "extent":
		// An extent keeps its members' fields, so a change to it may rewrite them.
		c.noteWithChildren(self, slices.Contains([]string{"fill", "clear", "sort", "fragment"}, verb))
	case kind == "list" && verb != "change":
		c.noteWithChildren(self, false) // it names those that it removes
	case verb == "take":
		c.read[c.now.get(self).refs[o.k]] = true
	case verb == "change" || o.name == "show" || o.name == "transact":
		c.noteWithChildren(self, false)
	case kind == "blob":
		c.wrote[self] = true // a version or a copy comes to share its chunks
	}
}

func (c *client) noteWithChildren(self id, wrote bool) {
	for _, i := range append(c.now.get(self).children(), self) {
		if c.read[i] = true; wrote {
			c.wrote[i] = true
		}
	}
}

// noteCommit notes what a client's commit has written to.
func (w *world) noteCommit(c *client) {
	wrote := maps.Clone(c.wrote)
	maps.Copy(wrote, c.now.written)
	if c.mayHaveMarked() {
		wrote[marks] = true
	}
	w.writes = append(w.writes, wrote)
}

// mayHaveMarked reports whether the transaction has changed an item that may be in an extent's cells.
func (m *memory) mayHaveMarked() bool {
	for i := range m.now.written {
		if (m.now.isCommitted(i) || m.exposed[i]) && m.now.get(i).kind == "item" {
			return true
		}
	}
	return false
}

// noteUpheaval notes that any object may have changed or gone.
func (w *world) noteUpheaval() { w.writes = append(w.writes, nil) }

// noteCollection notes that the store may have been collected.
func (w *world) noteCollection() {
	if !w.signs {
		w.noteUpheaval()
	}
}

// troubled reports whether anything has happened that could cause the client a conflict.
func (w *world) troubled(c *client) bool {
	return c.failed || slices.ContainsFunc(w.writes[c.since:], func(wrote map[id]bool) bool {
		return wrote == nil || overlap(wrote, c.read)
	})
}
