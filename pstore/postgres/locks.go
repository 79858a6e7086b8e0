package postgres

import (
	"context"
	"fmt"
	"math"

	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/pstore/postgres/internal/wire"
)

// The advisory locks on the home, or the first of each kind.
const (
	commitLock int64 = (24 + iota) << 58
	pruneLock
	pinLocks
	// A claimant takes two locks: the first against other claimants, and the second
	// for writers to probe, which would otherwise seem for a moment to be claimants.
	claimLocks
	claimSigns
	flagLocks
	signLocks
	markLocks

	listenLock = commitLock + 1
)

// A session is what the client holds on the home.
type session struct {
	readOnly bool
	// newest is the newest state from Lock until Unlock or Commit, and otherwise nil.
	// The lock is lost with a connection, and holding is then false: Commit takes it
	// again, and goes on if nothing has happened meanwhile.
	newest  *state
	holding bool
	// unclaimed holds the groups that Claimed was asked about in this turn with the
	// lock or the last, which Lock probes in the same round trip; and foreseen those
	// that it found free.
	unclaimed, foreseen map[pstore.Group]bool

	pins   []int64
	claims map[pstore.Group]bool
	flags  map[pstore.Flag]bool
	signs  map[pstore.Sign]bool
	// claimedFrom is a generation after which no other client has written in spite of the
	// claims. Once they have been lost, it is not known until the client next has the lock.
	claimedFrom int64
}

func newSession() session {
	return session{
		unclaimed: map[pstore.Group]bool{}, foreseen: map[pstore.Group]bool{},
		claims: map[pstore.Group]bool{}, flags: map[pstore.Flag]bool{}, signs: map[pstore.Sign]bool{},
	}
}

// advisorySQL lists the advisory locks that are held in this database.
const advisorySQL = `(
	select classid::bigint << 32 | objid::bigint as id, pid, mode from pg_locks
	where locktype = 'advisory' and objsubid = 1 and granted
		and database = (select oid from pg_database where datname = current_database())) l`

var (
	waitForLock = wire.Statement{Name: "lock", SQL: `select true from pg_advisory_lock($1)`}
	tryForLock  = wire.Statement{Name: "try", SQL: `select pg_try_advisory_lock($1)`}
	// A writer must go on from the very last commit, and so makes that durable if its own writer has yet to.
	vouchForNewest = wire.Statement{Name: "vouch", SQL: `
		update pvm.commits set pending = null where generation = (select max(generation) from pvm.commits) and pending`}
	releaseLock = wire.Statement{Name: "release", SQL: `select pg_advisory_unlock($1)`}
	probeClaims = wire.Statement{Name: "probe", SQL: `select g, pg_try_advisory_xact_lock_shared($2 + g) from unnest($1) g`}
	countFlags  = wire.Statement{Name: "flags", SQL: `
		select count(*) from ` + advisorySQL + ` where id between $1 and $2 and pid <> pg_backend_pid()`}
)

// changeable returns the reason, if any, why this client can never change a group.
func (s *Store) changeable(group pstore.Group) error {
	switch {
	case s.broken != nil:
		return s.broken
	case s.options.At != "":
		return s.home.named(fmt.Errorf("%w: this is its snapshot %q", pstore.ErrReadOnly, s.options.At))
	case s.session.readOnly:
		return s.home.named(fmt.Errorf("%w: this role or connection may not write to the schema pvm", pstore.ErrReadOnly))
	case group > pstore.MaxGroup:
		return s.home.named(fmt.Errorf("there is no group %d: the highest is %d", group, pstore.MaxGroup))
	}
	return nil
}

// Lock implements pstore.Store. It reads the newest state in the same round trip.
func (s *Store) Lock(ctx context.Context) error {
	if err := s.changeable(0); err != nil || s.session.newest != nil {
		return err
	}
	newest, err := s.lock(ctx)
	s.session.newest = newest
	clear(s.session.unclaimed)
	return err
}

// sparePins is how many pins a writer gathers before it spends a statement on releasing them.
const sparePins = 8

func (s *Store) lock(ctx context.Context) (newest *state, err error) {
	var groups []pstore.Group
	for group := range s.session.unclaimed {
		groups = append(groups, group)
	}
	follow := func() {
		if s.format == format {
			s.home.conn.Queue(vouchForNewest, nil)
		}
		s.queueNewest(&newest)
		if clear(s.session.foreseen); len(groups) > 0 {
			s.home.conn.Queue(probeClaims, func(r wire.Row) { s.session.foreseen[pstore.Group(r.Int(0))] = r.Bool(1) },
				wire.Ints(groups), wire.Int(claimSigns))
		}
	}
	for !s.session.holding {
		ended := ctx.Err()
		err := s.home.doUntil(ctx, func() error {
			if len(s.session.pins) > sparePins {
				s.queueUnpin()
			}
			return s.tryLock(ctx, follow)
		})
		if err != nil {
			return nil, err
		}
		if !s.session.holding && ended != nil {
			holder, _ := s.holder(commitLock)
			return nil, s.home.named(fmt.Errorf("%w: %s is committing: %w", pstore.ErrLocked, holder, ended))
		}
	}
	if err := s.sound(newest); err != nil {
		s.Unlock()
		return nil, s.home.named(err)
	}
	s.session.claimedFrom = min(s.session.claimedFrom, newest.generation)
	return newest, nil
}

// tryLock waits for the commit lock for the session's lock_timeout, or not at all
// if ctx has ended, and sets holding. follow queues what is to be read next.
func (s *Store) tryLock(ctx context.Context, follow func()) error {
	conn, statement, got := s.home.conn, waitForLock, false
	if ctx.Err() != nil {
		statement = tryForLock
	}
	conn.Queue(statement, func(r wire.Row) { got = r.Bool(0) }, wire.Int(commitLock))
	follow()
	err := conn.Wait()
	if s.session.holding = got && err == nil; err != nil {
		// A lock that is granted just as the wait times out stays granted.
		if released := conn.Run(releaseLock, nil, wire.Int(commitLock)); wire.Code(err) == lockNotGiven {
			return released
		}
	}
	return err
}

// dropLock gives up the commit lock as the loss of a connection would.
func (s *Store) dropLock() {
	s.release(commitLock)
	s.session.holding = false
}

// Unlock implements pstore.Store.
func (s *Store) Unlock() {
	if s.session.newest = nil; s.session.holding && s.home.conn.Alive() {
		s.queueUnpin()
		s.release(commitLock)
	}
	if s.session.holding = false; s.pruneDue && s.broken == nil {
		_ = s.prune() // the next collection will try again
	}
}

// restoreSession takes again, on a new connection, the pins, signs, claims and flags
// that were lost with the last. If another client has one, this one cannot go on.
func (s *Store) restoreSession() error {
	s.session.holding, s.session.pins = false, nil
	for _, v := range s.servers {
		v.met = false
	}
	for _, st := range s.inUse() {
		if err := s.repin(st); err != nil {
			return err
		}
	}
	for sign := range s.session.signs {
		s.home.conn.Queue(showSign, nil, wire.Int(signLocks+int64(sign)))
	}
	if err := s.home.conn.Wait(); err != nil {
		return err
	}
	var exclusive []int64
	for group := range s.session.claims {
		exclusive, s.session.claimedFrom = append(exclusive, claimLocks+int64(group)), math.MaxInt64
	}
	for flag := range s.session.flags {
		exclusive = append(exclusive, flagLocks+int64(flag))
	}
	for _, lock := range exclusive {
		got, err := s.take(lock)
		if err == nil && !got {
			s.broken = s.home.named(fmt.Errorf("%w: the connection was lost, and another process has since taken a database "+
				"or a lock that this one held; start the program again", pstore.ErrLocked))
			return s.broken
		}
		if err == nil && lock < claimSigns {
			err = s.home.conn.Run(waitForLock, nil, wire.Int(lock-claimLocks+claimSigns))
		}
		if err != nil {
			return err
		}
	}
	return nil
}
