package exact

import (
	"maps"
	"slices"
)

// An outcome is empty for success, or else is "!" and a fault code.
type outcome = string

const (
	argument    = "!argument"
	assertion   = "!assertion"
	conflict    = "!conflict"
	exists      = "!exists"
	full        = "!full"
	interrupted = "!interrupted"
	locked      = "!locked"
	noDatabase  = "!no.database"
	readOnly    = "!read.only"
)

// A transaction is what a client has done since its last commit or rollback.
type transaction struct {
	// reads and changed hold committed objects, and counted the tables whose counts matter.
	reads, changed, counted map[id]bool

	overtaken bool // it has moved past a change to what it had read
	doomed    bool // any commit is a conflict
	spoilt    bool // it has the changes of an inner transact that failed
	halved    bool // a commit inside transact has lost its first changes for that
	undone    bool // it follows a commit that lost the changes
	torn      bool // its changes lie over a state that they do not fit
}

func (c *client) begin() {
	c.transaction = transaction{reads: map[id]bool{}, changed: map[id]bool{}, counted: map[id]bool{}}
}

func (c *client) isCommitted(i id) bool { return c.home[i] != 0 }
func (c *client) hasChanges() bool      { return len(c.changed) > 0 }

func (c *client) changesAny(of func(database) bool) bool {
	return slices.ContainsFunc(slices.Collect(maps.Keys(c.changed)), func(i id) bool { return of(c.home[i]) })
}

// isJustDropped reports whether the client has yet to learn that a database has gone.
func (c *client) isJustDropped(db database) bool { return c.opened[db] != "" && !c.newest.lists(db) }

// obstacle says why the transaction could not have begun in the newest state, if it could not.
func (c *client) obstacle() string {
	if c.changesAny(c.isJustDropped) {
		return "dropped database"
	}
	for _, i := range slices.Sorted(maps.Keys(c.reads)) {
		switch was, is := c.snapshot.nodes[i], c.newest.nodes[i]; {
		case was == is:
		case was.kind != "table" || was.links != is.links:
			return was.kind
		case c.counted[i]:
			return "count"
		}
	}
	return ""
}

// move goes to the newest state, whatever has been read.
func (c *client) move() {
	for db := range c.opened {
		if c.isJustDropped(db) {
			delete(c.opened, db)
			c.lost[db] = true
		}
	}
	c.snapshot = c.newest
}

// validate moves to the newest state if the transaction could as well have begun there.
func (c *client) validate() bool {
	if c.doomed || c.obstacle() != "" {
		return false
	}
	for i := range c.changed {
		if was, is, mine := c.snapshot.nodes[i], c.newest.nodes[i], c.own[i]; was != is {
			for side := range mine.counts {
				mine.counts[side] += is.counts[side] - was.counts[side]
			}
			c.own[i] = mine
			c.note("counts merge")
		}
	}
	c.move()
	return true
}

// undo drops the changes. What was changed still counts as read.
func (c *client) undo() {
	for i := range c.changed {
		delete(c.own, i)
	}
	clear(c.changed)
}

func (c *client) rollback() {
	c.undo()
	c.begin()
	c.move()
}

func (c *client) loseChanges(why string, result outcome) outcome {
	c.note("commit refused: " + why)
	c.rollback()
	c.undone = true
	return result
}

// commit is the whole rule. A failure that does not lose the changes leaves them pending.
func (c *client) commit() outcome {
	switch {
	case c.spoilt:
		return c.loseChanges("spoilt", argument)
	case c.doomed:
		return c.loseChanges("doomed", conflict)
	case c.overtaken && c.hasChanges():
		return c.loseChanges("overtaken", conflict)
	case c.undone && len(c.reads) == 0:
		c.note("commit refused: nothing redone")
		return conflict
	case c.changesAny(c.isReadOnly):
		return readOnly
	case c.changesDead():
		return noDatabase
	case c.changesAny(c.isClaimedByOther):
		return locked
	}
	if !c.hasChanges() && c.role == durable && c.diskIsFull {
		// The transaction goes on, so what it has read still counts.
		if !c.validate() {
			c.move()
			c.overtaken = true
		}
	} else if !c.hasChanges() {
		c.noteIf(c.obstacle() != "", "stale reader commits")
		if c.rollback(); c.role != durable {
			return ""
		}
	} else if c.noteRivals(); !c.validate() {
		return c.loseChanges(c.obstacle(), conflict)
	}
	if c.diskIsFull {
		return full
	}
	c.publishChanges()
	c.begin()
	c.saving = c.role == durable
	return ""
}

// noteRivals counts the commits that a coarser rule would refuse.
func (c *client) noteRivals() {
	if c.obstacle() != "" {
		return
	}
	for _, i := range c.hand {
		c.noteIf(c.snapshot.nodes[i] != c.newest.nodes[i] && !c.reads[i], "commit holding what another changed")
	}
	for i := range c.reads {
		c.noteIf(c.written[i] > c.snapshotNumber() && c.snapshot.nodes[i] == c.newest.nodes[i], "commit after a rewrite of the same contents")
	}
}

// withNewObjects returns the newest state with the new objects that the changes lead to.
// Each joins the oldest database whose changes do, and is committed from then on.
func (c *client) withNewObjects() *state {
	next, isNew := c.newest.clone(), func(i id) bool { return !c.isCommitted(i) }
	for _, i := range slices.SortedFunc(maps.Keys(c.changed), func(a, b id) int { return int(c.home[a] - c.home[b]) }) {
		links := c.own[i].links
		for fresh := range reach(c.peek, isNew, links[:]...) {
			c.home[fresh], next.nodes[fresh] = c.home[i], c.own[fresh]
			delete(c.own, fresh)
		}
		for _, link := range links {
			_, wasStored := c.newest.nodes[link]
			c.noteIf(link != 0 && !wasStored && c.home[link] != c.home[i], "new object is reached from two databases")
		}
	}
	return next
}

func (c *client) publishChanges() {
	if !c.hasChanges() {
		return
	}
	next, linked := c.withNewObjects(), c.linked(c.newest)
	for i := range c.changed {
		next.nodes[i], c.written[i] = c.own[i], len(c.numbers)+1
		c.noteIf(c.collected[i] && !linked[i], "commit to what was held through a collection")
		c.noteIf(c.lost[c.home[i]], "commit to what outlives its database")
	}
	c.undo()
	c.publish(next)
}

func (c *client) publish(next *state) {
	c.numbers[next] = len(c.numbers) + 1
	c.newest, c.snapshot, c.hasCommitted = next, next, true
}

func (c *client) snapshotNumber() int { return c.numbers[c.snapshot] }

func (c *client) isReadOnly(db database) bool {
	return c.opened[db] != "write" && c.opened[db] != "shared" && c.snapshot.lists(db)
}

func (c *client) isClaimedByOther(db database) bool {
	return c.anyOther(func(other *client) bool { return other.opened[db] == "write" })
}

func (c *client) isLockedByOther(i id) bool {
	return c.anyOther(func(other *client) bool { return other.locks[i] })
}

// orphans returns the changed objects of the databases that others have dropped, and all
// that the remaining databases reach.
func (c *client) orphans() (orphans []id, living map[id]bool) {
	for i := range c.changed {
		if c.lost[c.home[i]] {
			orphans = append(orphans, i)
		}
	}
	if len(orphans) == 0 {
		return nil, nil
	}
	return orphans, reach(c.peek, anything, slices.Collect(maps.Values(c.snapshot.directory))...)
}

// changesDead reports whether a change would be lost with a database that another has dropped.
func (c *client) changesDead() bool {
	orphans, living := c.orphans()
	maps.Copy(c.onceLiving, living)
	return !containsAll(living, orphans)
}

// commitIsOpen reports whether a commit may either succeed or give no.database. A process
// does not look again for the orphans that an earlier commit has found to be living.
func (c *client) commitIsOpen() bool {
	orphans, living := c.orphans()
	return !containsAll(living, orphans) && containsAll(c.onceLiving, orphans)
}

func containsAll(set map[id]bool, ids []id) bool {
	return !slices.ContainsFunc(ids, func(i id) bool { return !set[i] })
}

// checkpoint saves a durable run in the newest state, at the cost of its transaction if need be.
func (c *client) checkpoint() outcome {
	if c.role != durable {
		return ""
	}
	if !c.validate() {
		c.note("checkpoint dooms")
		c.doomed, c.torn = true, true
		c.move()
	}
	if c.diskIsFull {
		return full
	}
	c.publish(c.withNewObjects())
	c.saving = true
	return ""
}

// find looks for a database in the snapshot, and failing that in the newest state.
func (c *client) find(name string) (database, outcome) {
	if c.snapshot.directory[name] == 0 {
		if !c.validate() && c.newest.directory[name] != 0 {
			return 0, conflict
		} else if c.snapshot.directory[name] == 0 {
			return 0, noDatabase
		}
		c.note("database is newer than the snapshot")
	}
	return c.snapshot.directory[name], ""
}

func (c *client) open(name, mode string) (database, outcome) {
	db, failure := c.find(name)
	switch had := c.opened[db]; {
	case failure != "":
		return 0, failure
	case had == mode || had != "" && mode == "read":
	case mode != "read" && c.isClaimedByOther(db):
		return 0, locked
	default:
		c.noteIf(had == "write", "claim ends by reopening")
		c.opened[db] = mode
	}
	if mode != "read" && c.validate() && c.opened[db] == "" {
		return c.open(name, mode)
	}
	return db, ""
}

func (c *client) create(name string) (database, outcome) {
	if !c.validate() {
		return 0, conflict
	} else if c.newest.directory[name] != 0 {
		return 0, exists
	}
	db := c.newID()
	failure := c.alter(func(next *state) {
		next.directory[name], next.nodes[db] = db, node{kind: "table"}
		c.home[db], c.opened[db] = db, "write"
	})
	return db, failure
}

func (c *client) drop(name string, db database) outcome {
	switch {
	case c.opened[db] != "write" && c.isClaimedByOther(db):
		return locked
	case !c.validate():
		return conflict
	case !c.newest.lists(db):
		return noDatabase
	}
	return c.alter(func(next *state) {
		delete(next.directory, name)
		delete(c.opened, db)
	})
}

// alter changes the directory at once, apart from the transaction.
func (c *client) alter(edit func(next *state)) outcome {
	if c.loan == "view" {
		return readOnly
	} else if c.diskIsFull {
		return full
	}
	next := c.newest.clone()
	edit(next)
	c.publish(next)
	return ""
}

func (c *client) lock(i id) outcome {
	switch {
	case c.locks[i]:
		return ""
	case !c.isCommitted(i):
		return argument
	case c.isLockedByOther(i):
		return locked
	}
	if c.locks[i] = true; len(c.frames) > 0 || c.loan != "" || c.hasChanges() || c.doomed {
		c.validate()
	} else {
		undone := c.undone
		c.rollback()
		c.undone = undone
	}
	return ""
}

func (c *client) unlock(i id) outcome {
	if !c.locks[i] {
		return argument
	}
	delete(c.locks, i)
	return ""
}
