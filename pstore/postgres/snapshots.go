package postgres

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"math"
	"time"

	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/pstore/internal/naming"
	"github.com/pvm/pvm/pstore/postgres/internal/wire"
)

// A named snapshot is a row that pruning takes for a pin.

var errUnmigrated = errors.New("its schema has version 1, which has no snapshots; it is brought up to date when its owner opens it while nobody else has")

// Snapshots lists the named snapshots, oldest first.
func (s *Store) Snapshots() (list []pstore.Snapshot, err error) {
	if s.format < format {
		return nil, s.broken
	}
	err = s.home.do(func() error {
		list = nil
		return s.home.conn.Run(wire.Statement{SQL: `select name, taken, generation from pvm.snapshots order by taken`}, func(r wire.Row) {
			list = append(list, pstore.Snapshot{Name: string(r[0]), Time: time.Unix(0, r.Int(1)), Generation: uint64(r.Int(2))})
		})
	})
	return list, err
}

// CreateSnapshot keeps the newest state under a new name.
func (s *Store) CreateSnapshot(name string) (kept pstore.Snapshot, err error) {
	if s.format < format {
		return kept, s.home.named(errUnmigrated)
	} else if err := cmp.Or(naming.CheckSnapshot(name), s.changeable(0)); err != nil {
		return kept, err
	}
	now := time.Now().UnixNano()
	// The state stays pinned on this connection until the row is there. By the time, a second try knows its own row.
	err = s.home.do(func() error {
		newest, err := s.readNewest()
		if err != nil {
			return err
		}
		s.home.conn.Queue(wire.Statement{SQL: `insert into pvm.snapshots values ($1, $2, $3) on conflict do nothing`}, nil,
			wire.Bytes(name), wire.Int(newest.generation), wire.Int(now))
		return s.home.conn.Run(wire.Statement{SQL: `select taken, generation from pvm.snapshots where name = $1`}, func(r wire.Row) {
			kept = pstore.Snapshot{Name: name, Time: time.Unix(0, r.Int(0)), Generation: uint64(r.Int(1))}
		}, wire.Bytes(name))
	})
	if err == nil && kept.Time.UnixNano() != now {
		err = s.home.named(fmt.Errorf("there is already a snapshot %q; drop it, or choose another name", name))
	}
	return kept, err
}

// DropSnapshot forgets a snapshot. The next collection frees what only it had.
func (s *Store) DropSnapshot(name string) error {
	if err := s.changeable(0); err != nil {
		return err
	}
	if err := s.home.do(func() error { _, err := s.named(name); return err }); err != nil {
		return err
	}
	return s.home.run(wire.Statement{SQL: `delete from pvm.snapshots where name = $1`}, nil, wire.Bytes(name))
}

// named returns the state of a snapshot, pinned.
func (s *Store) named(name string) (st *state, err error) {
	conn := s.home.conn
	if s.format == format {
		conn.Queue(wire.Statement{SQL: `
			select ` + stateSQL + `, case when generation <> all($2) then pg_try_advisory_lock_shared($3 + generation) end
			from pvm.commits where generation = (select generation from pvm.snapshots where name = $1)`},
			s.readPinned(&st), wire.Bytes(name), wire.Ints(s.session.pins), wire.Int(pinLocks))
		// It may have been dropped, and pruned, before the pin was taken.
		var generation int64 = -1
		err = conn.Run(wire.Statement{SQL: `select generation from pvm.snapshots where name = $1`}, func(r wire.Row) { generation = r.Int(0) }, wire.Bytes(name))
		if err != nil || st != nil && st.generation == generation {
			return st, cmp.Or(err, s.sound(st))
		}
	}
	return nil, fmt.Errorf("%w %q", pstore.ErrNoSnapshot, name)
}

// Restore makes a snapshot's objects the newest state, in one commit, and moves there. It holds the
// lock while it compares the two states.
func (s *Store) Restore(name string) error {
	defer s.Unlock()
	var st *state
	if err := s.home.do(func() (err error) { st, err = s.named(name); return err }); err != nil {
		return err
	}
	then := &update{view: newView(s, st)}
	s.updates[then] = true // which keeps it pinned
	defer then.Discard()
	if err := cmp.Or(then.view.readPolicies(), s.Lock(context.Background())); err != nil {
		return err
	}
	if u, err := s.Newer(); err != nil {
		return err
	} else if u != nil {
		if err := u.Adopt(); err != nil {
			return err
		}
	}
	return s.publish(true, func(c *commit) error {
		c.sweep, c.written, c.policies = true, nil, then.view.policies
		c.next.deleted, c.next.policies = c.next.generation, c.next.generation
		for _, v := range s.servers {
			if err := c.revert(v, then.view); err != nil {
				return err
			}
		}
		return nil
	})
}

// revert writes what gives a server the objects that it had in an older state. The docket is
// left out, since what it calls garbage may be so no longer.
func (c *commit) revert(v *server, then *view) error {
	next, stop := iter.Pull2(c.store.snapshot.scan(v, 0, math.MaxInt64, true, c.read))
	defer stop()
	now, err, _ := next()
	// removeBelow passes the present objects before a key.
	removeBelow := func(key uint64) {
		for err == nil && now != nil && uint64(now.Key) < key {
			if err = c.remove(v.number, now.Key); err == nil {
				now, err, _ = next()
			}
		}
	}
	for old, failed := range then.scan(v, 0, math.MaxInt64, true, c.read) {
		if failed != nil {
			return failed
		} else if old.Key == pstore.DocketKey {
			continue
		} else if removeBelow(uint64(old.Key)); err != nil {
			return err
		}
		if now == nil || !same(&old.Object, &now.Object) {
			err = c.put(v.number, &old.Object)
		}
		if err == nil && now != nil && now.Key == old.Key {
			now, err, _ = next()
		}
	}
	removeBelow(math.MaxUint64)
	return err
}
