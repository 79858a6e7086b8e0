package postgres

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/pstore/postgres/internal/wire"
)

// A state is a row of pvm.commits.
//
// A client pins each state that it may read, by a shared advisory lock, and
// pruning spares the versions that a pinned state sees. A pruner moves the horizon
// and then looks for pins; a client pins and then looks at the horizon. So one of
// them sees the other.
type state struct {
	generation, token int64
	deleted, policies int64
	bytes, kept       int64
	written, tokens   []int64

	// lapsed says that its pin was lost with a connection, and that versions which
	// later ones replace may have been pruned meanwhile.
	lapsed bool
}

const stateSQL = `generation, token, deleted, policies, bytes, kept, written, tokens`

// durableSQL holds, by the version of the schema, what gives the newest state that is durable.
var durableSQL = [...]string{
	1: `select ` + stateSQL + ` from pvm.commits order by generation desc limit 1`,
	2: `select ` + stateSQL + ` from pvm.commits where pending is null order by generation desc limit 1`,
}

func (s *Store) selectNewest() wire.Statement {
	return wire.Statement{Name: "newest" + strconv.FormatInt(s.format, 10), SQL: durableSQL[s.format]}
}

var (
	selectHorizon = wire.Statement{Name: "horizon", SQL: `select horizon, prunings from pvm.server`}
	unpin         = wire.Statement{Name: "unpin", SQL: `select count(pg_advisory_unlock_shared($2 + g)) from unnest($1) g`}
)

func stateOf(r wire.Row) *state {
	st := &state{generation: r.Int(0), token: r.Int(1), deleted: r.Int(2), policies: r.Int(3), bytes: r.Int(4), kept: r.Int(5)}
	st.written, _ = wire.AppendInts(st.written, r[6])
	st.tokens, _ = wire.AppendInts(st.tokens, r[7])
	return st
}

// sound returns an error unless st, which may be nil, can be a state of the store.
func (s *Store) sound(st *state) error {
	if st == nil || len(st.written) != len(s.servers) || len(st.tokens) != len(s.servers) {
		return fmt.Errorf("%w: its last commit is missing or malformed", pstore.ErrDamaged)
	}
	return nil
}

// queueNewest queues the reading and pinning of the newest state.
func (s *Store) queueNewest(newest **state) {
	inner := s.selectNewest()
	s.home.conn.Queue(wire.Statement{Name: "pin " + inner.Name, SQL: `
		select c.*, case when generation <> all($1) then pg_try_advisory_lock_shared($2 + generation) end from (` + inner.SQL + `) c`},
		s.readPinned(newest), wire.Ints(s.session.pins), wire.Int(pinLocks))
}

// readPinned reads a row that has a state, and then whether a pin has been taken for it.
func (s *Store) readPinned(st **state) func(wire.Row) {
	return func(r wire.Row) {
		if *st = stateOf(r); r.Bool(8) {
			s.session.pins = append(s.session.pins, r.Int(0))
		}
	}
}

// readNewest returns the newest state, pinned. It needs no lock.
func (s *Store) readNewest() (*state, error) {
	for {
		var newest *state
		var horizon int64
		s.queueUnpin()
		s.queueNewest(&newest)
		if err := s.home.conn.Run(selectHorizon, func(r wire.Row) { horizon = r.Int(0) }); err != nil {
			return nil, err
		}
		if err := s.sound(newest); err != nil || horizon <= newest.generation {
			return newest, err
		}
		var again *state
		if err := s.home.conn.Run(s.selectNewest(), func(r wire.Row) { again = stateOf(r) }); err != nil {
			return nil, err
		} else if again == nil || again.generation < horizon {
			return nil, fmt.Errorf("%w: its last commits are missing", pstore.ErrDamaged)
		}
	}
}

// inUse returns the states that the client may yet read.
func (s *Store) inUse() (states []*state) {
	if s.snapshot != nil {
		states = append(states, s.snapshot.state)
	}
	if s.session.newest != nil {
		states = append(states, s.session.newest)
	}
	for u := range s.updates {
		states = append(states, u.view.state)
	}
	return states
}

// queueUnpin queues the release of the pins of the states that are not in use.
func (s *Store) queueUnpin() {
	if spare := s.takeSparePins(); len(spare) > 0 {
		s.home.conn.Queue(unpin, nil, wire.Ints(spare), wire.Int(pinLocks))
	}
}

// takeSparePins forgets those pins, for the caller to release.
func (s *Store) takeSparePins() (spare []int64) {
	states := s.inUse()
	s.session.pins = slices.DeleteFunc(s.session.pins, func(pin int64) bool {
		used := slices.ContainsFunc(states, func(st *state) bool { return st.generation == pin })
		if !used {
			spare = append(spare, pin)
		}
		return !used
	})
	return spare
}

// repin pins a state on a new connection, and finds out what has become of it.
func (s *Store) repin(st *state) error {
	conn := s.home.conn
	if !slices.Contains(s.session.pins, st.generation) {
		s.session.pins = append(s.session.pins, st.generation)
		conn.Queue(wire.Statement{SQL: `select pg_advisory_lock_shared($1)`}, nil, wire.Int(pinLocks+st.generation))
	}
	undone, isNamed := false, "false"
	if s.format == format {
		isNamed = `exists (select from pvm.snapshots where generation = $1)`
	}
	err := conn.Run(wire.Statement{SQL: `
		select horizon > $1 and not ` + isNamed + `, coalesce((select token <> $2 from pvm.commits where generation = $1), horizon <= $1) from pvm.server`},
		func(r wire.Row) { st.lapsed, undone = st.lapsed || r.Bool(0), r.Bool(1) }, wire.Int(st.generation), wire.Int(st.token))
	if undone {
		s.broken = s.home.named(fmt.Errorf("%w: it has lost commits that this process has seen, as after a restore or a change "+
			"to a standby that lagged; start the program again", pstore.ErrDamaged))
		return s.broken
	}
	return err
}
