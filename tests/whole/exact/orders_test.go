package exact

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// An order is one step of a client. a is the place in hand of the object that it is about,
// and b that of an operand or a result. k is a key, a database's number or an option, and
// n is a value.
type order struct {
	name       string
	a, b, k, n int
	// diskIsFull fails every commit to the store while the order lasts.
	diskIsFull bool
}

// A role is a kind of client.
type role string

const (
	program role = "program"
	durable role = "durable"
	machine role = "machine"
	pool    role = "pool"
)

// A client is the model of one process.
type client struct {
	*world
	name    string
	role    role
	running bool
	memory

	// onceLiving holds all that a database reached when a commit had orphans to look for.
	onceLiving map[id]bool

	// saved is what a durable run resumes from, and savedAnswer what it then says again.
	saved       *memory
	savedAnswer string
	saving      bool   // the order in hand has saved the run
	steps       []step // that it has taken since
	mustRepeat  bool   // it has resumed, and has yet to come to the first of those again

	awaited id // the object whose lock an embedded client is waiting for

	inProgram    bool    // an embedded client is in a Run or a Call
	hasCommitted bool    // in that, or in its loan
	loan         string  // "update" or "view", while a pool's function runs
	loanFailure  outcome // why the loan's changes were rolled back part way
	conflicts    int     // of the outermost transact or the Update
}

// A step is the creating or dropping of a database, which no resumed run may do twice.
type step struct {
	order
	db database
}

// A memory is all of a client that a durable run saves.
type memory struct {
	transaction
	snapshot *state
	own      map[id]node // the new objects and the changed ones
	hand     [places]id
	opened   map[database]string // the mode of each
	lost     map[database]bool   // were open when another dropped them
	locks    map[id]bool
	frames   []frame
	writes   int // counts the writes to committed objects
}

// A frame is a transact that is under way, and how things stood at its start.
type frame struct {
	hadChanges bool
	writes     int
}

func (m memory) clone() *memory {
	m.reads, m.changed, m.counted = maps.Clone(m.reads), maps.Clone(m.changed), maps.Clone(m.counted)
	m.own, m.opened, m.lost, m.locks = maps.Clone(m.own), maps.Clone(m.opened), maps.Clone(m.lost), maps.Clone(m.locks)
	m.frames = slices.Clone(m.frames)
	return &m
}

func (c *client) isEmbedded() bool { return c.role == machine || c.role == pool }

// inGo reports whether Go takes the next order, and not client.psa.
func (c *client) inGo() bool { return c.isEmbedded() && !c.inProgram }

// obey carries out an order, and returns the answer.
func (c *client) obey(o order) string {
	c.diskIsFull, c.saving = o.diskIsFull, false
	answer := c.dispatch(o)
	if c.saving {
		c.saved, c.savedAnswer, c.steps = c.memory.clone(), answer, nil
	}
	return answer
}

func (c *client) dispatch(o order) string {
	name := fmt.Sprint("db", o.k)
	holding := func(db database, failure outcome) string {
		if failure != "" {
			return failure
		}
		c.read(db) // to see that it is not an error.record
		return c.hold(o.b, db)
	}
	switch o.name {
	case "start":
		c.running, c.onceLiving, c.saving = true, map[id]bool{}, c.role == durable
		c.startAfresh()
	case "kill":
		c.running, c.inProgram = false, false
	case "resume":
		return c.resume()
	case "create":
		return holding(c.createOnce(o, name))
	case "open.read", "open.write", "open.shared":
		return holding(c.open(name, strings.TrimPrefix(o.name, "open.")))
	case "drop":
		return c.dropOnce(o, name)
	case "list":
		return strings.Join(slices.Sorted(maps.Keys(c.snapshot.directory)), ",") + ","
	case "lock":
		failure := c.lock(c.hand[o.a])
		if failure == locked && c.isEmbedded() { // it waits until the test ends its context
			c.note("wait is cancelled")
			return c.leaveProgram(interrupted)
		}
		return failure
	case "lock.await":
		c.awaited = c.hand[o.a]
		return "waiting"
	case "lock.granted":
		defer func() { c.awaited = 0 }()
		return c.lock(c.awaited)
	case "unlock":
		return c.unlock(c.hand[o.a])
	case "checkpoint":
		return c.checkpoint()
	case "commit":
		defer c.endClaimsIfIdle()
		return c.askCommit()
	case "rollback":
		defer c.endClaimsIfIdle()
		c.askRollback(argument)
	case "transact":
		return c.enterTransact()
	case "end":
		return c.leave("")
	case "fail":
		return c.leave(assertion)
	case "cancel":
		return c.cancel(o.k == 1)
	case "run", "call":
		c.enterProgram()
	case "swap":
		return c.swap(c.hand[o.a], o.n)
	case "update", "view":
		c.loan, c.conflicts, c.hasCommitted = o.name, 0, false
		return c.lend()
	case "return.nil", "return.error", "return.cancelled":
		return c.endLoan(o.name)
	default:
		return c.handle(o)
	}
	return ""
}

func (c *client) startAfresh() {
	main := c.newest.directory["main"]
	c.memory = memory{
		snapshot: c.newest, own: map[id]node{}, hand: [places]id{main},
		opened: map[database]string{main: "shared"}, lost: map[database]bool{}, locks: map[id]bool{},
	}
	c.begin()
}

// resume takes the saved run's claims and locks again, or fails if it cannot.
func (c *client) resume() string {
	for db, mode := range c.saved.opened {
		if mode != "read" && c.isClaimedByOther(db) {
			return locked
		}
	}
	if slices.ContainsFunc(slices.Collect(maps.Keys(c.saved.locks)), c.isLockedByOther) {
		return locked
	}
	c.running, c.memory, c.onceLiving = true, *c.saved.clone(), map[id]bool{}
	if c.mustRepeat = len(c.steps) > 0; c.mustRepeat && c.steps[0].name == "drop" {
		delete(c.opened, c.steps[0].db)
	}
	c.counted = maps.Clone(c.reads)
	// A save does not tell a lost database from one that is open to read, nor a spoilt
	// transaction from one that is doomed too.
	if c.obstacle() != "" || c.spoilt || c.changesAny(func(db database) bool { return c.lost[db] }) {
		c.note("resume dooms")
		c.doomed, c.torn = true, true
	}
	c.noteIf(!c.doomed && c.hasChanges(), "resume keeps changes")
	c.noteIf(len(c.frames) > 0, "resume in transact")
	c.move()
	return c.savedAnswer
}

func (c *client) createOnce(o order, name string) (database, outcome) {
	if c.mustRepeat {
		db := c.steps[0].db
		if c.isClaimedByOther(db) {
			return 0, locked
		} else if c.mustRepeat = false; c.newest.lists(db) {
			c.note("resumed run does not create twice")
			c.opened[db] = "write"
			return db, ""
		}
	}
	db, failure := c.create(name)
	if failure == "" {
		c.steps = append(c.steps, step{o, db})
	}
	return db, failure
}

func (c *client) dropOnce(o order, name string) outcome {
	if c.mustRepeat {
		c.note("resumed run does not drop twice")
		c.mustRepeat = false
		return ""
	}
	db, failure := c.find(name)
	if failure == "" {
		failure = c.drop(name, db)
	}
	if failure == "" {
		c.steps = append(c.steps, step{o, db})
	}
	return failure
}

// askCommit is commit(), which in a loan leaves the changes for its end.
func (c *client) askCommit() outcome {
	if c.loan == "view" && c.hasChanges() {
		return readOnly
	} else if c.loan != "" {
		return ""
	}
	failure := c.commit()
	if failure == conflict && len(c.frames) > 0 {
		c.doomed = true
	} else if failure == argument && len(c.frames) > 0 {
		c.spoilt, c.halved = true, true
	}
	return failure
}

// askRollback is rollback(), which ends a loan that has changes to lose.
func (c *client) askRollback(reason outcome) {
	if c.loan == "" {
		c.rollback()
	} else if c.hasChanges() {
		c.loanFailure = reason
		c.rollback()
	}
}

func (c *client) enterTransact() string {
	if len(c.frames) == 0 && c.loan == "" {
		if c.conflicts = 0; !c.hasChanges() {
			c.rollback()
		}
	}
	c.frames = append(c.frames, frame{c.hasChanges(), c.writes})
	return "begun"
}

// leave ends the innermost transact, or else the Run or the Call.
func (c *client) leave(failure outcome) string {
	switch {
	case len(c.frames) == 0:
		return c.leaveProgram(failure)
	case len(c.frames) == 1 && c.loan == "":
		return c.leaveOutermost(failure)
	}
	f := c.frames[len(c.frames)-1]
	if c.frames = c.frames[:len(c.frames)-1]; failure == "" && c.loan != "" {
		failure = c.askCommit()
	}
	switch {
	case failure == "":
		c.note("inner transact joins")
	case !c.hasChanges() || f.hadChanges && f.writes == c.writes:
		c.noteIf(c.hasChanges(), "inner transact fails harmlessly")
	case !f.hadChanges:
		c.note("inner transact is undone")
		c.noteIf(c.spoilt, "inner transact is undone with what spoilt it")
		c.undo()
		c.spoilt = c.halved && !c.doomed
	case !c.doomed:
		c.spoilt = true
	}
	return failure
}

func (c *client) leaveOutermost(failure outcome) string {
	if failure == "" {
		failure = c.askCommit()
	}
	if failure != "" {
		misled := failure == conflict || c.doomed && !c.spoilt
		if c.rollback(); misled && !c.frames[0].hadChanges {
			c.conflicts++
			return "begun"
		}
	}
	c.frames = nil
	return failure
}

// enterProgram starts a Run or a Call, which outside a loan reads the newest state if it can.
func (c *client) enterProgram() {
	if c.inProgram = true; c.loan != "" {
		return
	}
	if c.hasCommitted = false; !c.hasChanges() && !c.validate() {
		c.rollback()
		c.overtaken = true
	}
}

func (c *client) leaveProgram(failure outcome) string {
	if c.inProgram, c.frames = false, nil; failure != "" {
		clear(c.locks)
		c.askRollback(failure)
	}
	c.endClaimsIfIdle()
	return c.told(failure)
}

// told is a failure as Go learns of it.
func (c *client) told(failure outcome) string {
	if failure != "" && c.hasCommitted {
		return failure + " committed"
	}
	return failure
}

func (c *client) endClaimsIfIdle() {
	if c.role != machine || c.inProgram {
		return
	}
	for db, mode := range c.opened {
		if mode == "write" && c.hasChanges() {
			c.note("claim outlasts its call")
		} else if mode == "write" {
			c.note("claim ends with its call")
			c.opened[db] = "shared"
		}
	}
}

// cancel ends the context just before a commit, which only one that is not the first survives.
func (c *client) cancel(lingers bool) string {
	if !c.hasCommitted {
		c.noteIf(c.hasChanges(), "cancellation stops a commit")
		c.changesDead() // the commit may get so far
		return c.leaveProgram(interrupted)
	}
	answer := c.askCommit()
	if lingers {
		return c.leaveProgram(interrupted)
	}
	return answer + c.leaveProgram("")
}

// swap is Machine.Call of the procedure in root() that sets a box and gives its old value.
func (c *client) swap(box id, value int) string {
	c.enterProgram()
	c.lookup(c.hand[0], keysPerSide)
	old := c.read(box).value
	c.change(box, func(n *node) { n.value = value })
	return fmt.Sprint(old) + c.leaveProgram("")
}

func (c *client) lend() string {
	c.startAfresh()
	c.loanFailure = ""
	return "begun"
}

// endLoan returns from the function of an Update or a View.
func (c *client) endLoan(how string) string {
	var failure outcome
	switch cancelled := how == "return.cancelled" && !c.hasCommitted; {
	case how == "return.error":
		failure = "!refused"
	case c.loanFailure != "":
		failure = c.told(c.loanFailure)
	case c.loan == "update" && cancelled:
		failure = interrupted
	case c.loan == "update":
		if failure = c.commit(); failure == conflict {
			c.conflicts++
			return c.lend()
		}
		failure = c.told(failure)
	}
	c.startAfresh()
	c.loan, c.loanFailure = "", ""
	return cmp.Or(failure, "returned")
}
