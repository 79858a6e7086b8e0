package postgres

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/pstore/postgres/internal/wire"
)

// A commit is one attempt to publish a generation.
type commit struct {
	store    *Store
	next     *state
	policies pstore.Policies // of that state
	parts    []*part         // one for each server
	serial   uint64          // the highest of its keys
	// sweep says that it ends a collection or restores, and so is made even if it writes nothing.
	sweep bool
	// offered says that it is made without the lock, and so sends nothing until it is whole.
	offered bool
	keys    []pstore.Key // that it writes, up to more than an offer may have
	// written holds the objects for the cache, or is nil if they are too many.
	written      map[pstore.Key]entry
	writtenBytes int64
	done         bool // the home is known to have committed
}

// Commit implements pstore.Store. After Lock it takes one round trip to the home,
// and two to each other server that it writes to.
//
// If a connection is lost it connects again and finds out what happened. A commit
// that did not take effect is made again, unless another client has got in first:
// the error then matches pstore.ErrConflict.
func (s *Store) Commit(changes pstore.Changes) error {
	defer s.Unlock()
	if changes.Objects == nil {
		return s.writable()
	}
	return s.publish(true, func(c *commit) error { return c.write(changes) })
}

// CommitOr is Commit. A collection does not free a server's disk, so it has no use for makeRoom.
func (s *Store) CommitOr(changes pstore.Changes, _ func() bool) error { return s.Commit(changes) }

// writable returns the reason, if any, why the store may not be changed now.
func (s *Store) writable() error {
	err := s.changeable(0)
	if err == nil && (s.session.newest == nil || s.session.newest.generation != s.snapshot.generation) {
		err = s.home.named(errors.New("a commit needs the lock, and a snapshot that is the newest state"))
	}
	return err
}

// publish commits what fill writes, and with unlock may give up the lock too.
func (s *Store) publish(unlock bool, fill func(*commit) error) error {
	if err := s.writable(); err != nil {
		return err
	}
	return s.persist(context.Background(), func() error {
		if err := s.regainLock(); err != nil {
			return err
		}
		c := s.newCommit(false)
		defer c.end()
		if err := fill(c); err != nil {
			return err
		}
		if !c.sweep && !slices.ContainsFunc(c.parts, (*part).written) {
			return nil
		}
		if err := c.prepare(); err != nil {
			return err
		}
		err := c.decide(unlock && !c.spans())
		if !c.done {
			if unknown := c.findOut(); unknown != nil {
				return unknown
			}
		}
		if !c.done {
			return s.home.named(err)
		}
		c.adopt()
		return nil
	})
}

// regainLock takes the lock again if it was lost with a connection.
func (s *Store) regainLock() error {
	if err := s.home.connect(); err != nil || s.session.holding {
		return err
	}
	newest, err := s.lock(context.Background())
	if err != nil {
		return err
	}
	overtaken := newest.generation != s.snapshot.generation
	for group := range s.session.unclaimed {
		overtaken = overtaken || !s.session.foreseen[group]
	}
	if overtaken {
		s.dropLock() // so that another attempt comes here too
		return s.home.named(fmt.Errorf("the connection was lost, and the commit did not take effect: %w", pstore.ErrConflict))
	}
	return nil
}

func (s *Store) newCommit(offered bool) *commit {
	was := s.snapshot.state
	c := &commit{store: s, offered: offered, policies: s.snapshot.policies, written: map[pstore.Key]entry{}, next: &state{
		generation: was.generation + 1, token: rand.Int64(), deleted: was.deleted, policies: was.policies,
		bytes: was.bytes + rowBytes, kept: was.kept, written: slices.Clone(was.written), tokens: slices.Clone(was.tokens),
	}}
	for _, v := range s.servers {
		c.parts = append(c.parts, &part{server: v, commit: c})
	}
	return c
}

// maxObject keeps a row within what PostgreSQL allows of a message.
const maxObject = 512 << 20

func (c *commit) write(changes pstore.Changes) error {
	var last pstore.Key
	for obj, err := range changes.Objects {
		switch {
		case err != nil:
			return err
		case obj.Key <= last || int64(obj.Key) < 0:
			return fmt.Errorf("cannot commit key %d after key %d: keys must be valid, and ascend", obj.Key, last)
		case slices.ContainsFunc(obj.Refs, func(ref pstore.Key) bool { return int64(ref) < 0 }):
			return fmt.Errorf("cannot commit object %d: one of its refs is not a key", obj.Key)
		case len(obj.Data)+12*len(obj.Refs) > maxObject:
			return fmt.Errorf("%w: on PostgreSQL one object takes at most 512 MiB; use a blob", pstore.ErrFull)
		case c.offered && (obj.Key == pstore.PoliciesKey || len(c.keys) > mostOffered):
			return errUnfit
		case obj.Key == pstore.PoliciesKey: // which comes before the keys that it places
			if c.policies, err = pstore.DecodePolicies(obj.Data); err != nil {
				return err
			}
			c.next.policies = c.next.generation
		}
		if last, c.serial = obj.Key, max(c.serial, obj.Key.Serial()); len(c.keys) <= mostOffered {
			c.keys = append(c.keys, obj.Key)
		}
		if err := c.put(serverOf(obj.Key, c.policies, len(c.parts)), obj); err != nil {
			return err
		}
		if c.writtenBytes += entryOverhead + sizeOf(obj); c.writtenBytes > c.store.options.CacheSize/8 {
			c.written = nil
		} else {
			c.written[obj.Key] = encode(obj)
		}
	}
	if c.next.policies == c.next.generation {
		return c.move()
	}
	return nil
}

func (c *commit) spans() bool {
	return slices.ContainsFunc(c.parts[1:], (*part).written)
}

// listed returns the argument for the keys in the commit's row.
func (c *commit) listed() wire.Arg {
	if c.sweep || len(c.keys) == 0 || len(c.keys) > mostKeysListed || c.keys[0].Group() == 0 {
		return wire.NullInts()
	}
	return wire.Ints(c.keys)
}

// prepare has the servers other than the home prepare their parts, all at once.
func (c *commit) prepare() (err error) {
	for _, p := range c.parts[1:] {
		if p.written() {
			p.flush()
			p.conn.Queue(p.transaction().statement("prepare transaction"), nil)
			p.conn.Send()
		}
	}
	for _, p := range c.parts[1:] {
		if p.begun {
			failed := p.conn.Wait()
			if p.prepared = failed == nil; err == nil {
				err = p.explain(failed)
			}
		}
	}
	return err
}

var (
	beginTransaction  = wire.Statement{Name: "begin", SQL: `begin`}
	commitTransaction = wire.Statement{Name: "commit", SQL: `commit`}
	// With $12 the session hands the lock to the transaction, whose end then frees it.
	insertCommit = [...]wire.Statement{
		1: {Name: "decide1", SQL: `insert into pvm.commits values ($1, $2, $3, $4, $5, $6, $7, $8)` + decidedSQL},
		2: {Name: "decide2", SQL: `insert into pvm.commits values ($1, $2, $3, $4, $5, $6, $7, $8, $13)` + decidedSQL},
	}
)

const decidedSQL = `
	returning $1 <> all($9) and pg_try_advisory_lock_shared($10 + $1),
		case when not $12 then false when pg_try_advisory_xact_lock($11) then pg_advisory_unlock($11) end,
		pg_notify('` + newsChannel + `', $1::text)::text`

// queueDecision queues the listing of a state with its keys, and pins it.
func (s *Store) queueDecision(st *state, keys wire.Arg, unlock bool) {
	s.home.conn.Queue(insertCommit[s.format], func(r wire.Row) {
		if s.session.holding = !r.Bool(1); r.Bool(0) {
			s.session.pins = append(s.session.pins, st.generation)
		}
	}, wire.Int(st.generation), wire.Int(st.token), wire.Int(st.deleted), wire.Int(st.policies), wire.Int(st.bytes), wire.Int(st.kept),
		wire.Ints(st.written), wire.Ints(st.tokens), wire.Ints(s.session.pins), wire.Int(pinLocks), wire.Int(commitLock), wire.Bool(unlock), keys)
}

// decide commits the home's part, with the row that lists the commit. If nothing
// has been sent yet, the pipeline itself is the transaction.
func (c *commit) decide(unlock bool) error {
	s, home := c.store, c.parts[0]
	home.queueBatch()
	if c.serial >= max(s.serials.end, uint64(pstore.ChosenKeys), s.serials.passed) {
		home.conn.Queue(passSerial, nil, wire.Int(c.serial))
	}
	if s.queueDecision(c.next, c.listed(), unlock); home.begun {
		home.conn.Queue(commitTransaction, nil)
	}
	err := home.conn.Wait()
	if c.done = err == nil; !c.done {
		home.conn.Close() // since it is not known which locks it still has
	}
	return err
}

// findOut learns whether a commit took effect, when its decision has met an error.
// A new connection waits for the old one to end, so the answer is final.
func (c *commit) findOut() error {
	s := c.store
	var known bool
	err := s.insist(func() error {
		err := s.home.conn.Run(wire.Statement{SQL: `
			select (select token = $2 from pvm.commits where generation = $1), (select min(generation) <= $1 from pvm.commits)`},
			func(r wire.Row) { c.done, known = r.Bool(0), r.Bool(1) }, wire.Int(c.next.generation), wire.Int(c.next.token))
		switch {
		case err != nil:
			return err
		case !known:
			return errors.New("the record of it has been cleared away")
		case c.done:
			// A commit shows as soon as its wait for a standby is cut short. Any later write waits for both.
			return s.home.conn.Run(wire.Statement{SQL: `update pvm.server set horizon = horizon`}, nil)
		}
		return nil
	})
	if err != nil {
		for _, p := range c.parts {
			p.prepared = false // another client must settle it
		}
		return s.giveUpAfter(err)
	}
	if c.done && s.repin(c.next) != nil {
		s.home.conn.Close() // the next connection will pin it
	}
	return nil
}

// giveUpAfter returns nil, unless there has been an error in finding out about a commit.
func (s *Store) giveUpAfter(err error) error {
	if err == nil {
		return nil
	}
	s.broken = fmt.Errorf("the connection was lost during a commit, which may or may not have taken effect; start the program again to see: %v", err)
	return s.broken
}

// adopt moves the snapshot to the state that the commit has made.
func (c *commit) adopt() {
	s, w := c.store, c.store.snapshot
	w.moveTo(c.next, c.policies, c.written)
	s.session.newest, s.serials.passed = c.next, max(s.serials.passed, c.serial+1)
	if !c.sweep {
		s.commits++
	}
}

// end tells the servers the outcome. Any that does not hear is left in doubt, for
// the next client that needs it to settle.
func (c *commit) end() {
	command := "rollback prepared"
	if c.done {
		command = "commit prepared"
	}
	for _, p := range c.parts {
		if p.prepared {
			p.conn.Queue(p.transaction().statement(command), nil)
			p.conn.Send()
		}
	}
	for _, p := range c.parts {
		if p.prepared {
			if p.conn.Wait() == nil && c.done {
				p.applied = c.next.generation
			}
		} else if p.begun && !c.done {
			p.abandon()
		}
	}
}
