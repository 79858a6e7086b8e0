package postgres

import (
	"cmp"
	"math"
	"slices"

	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/pstore/postgres/internal/wire"
)

// Growth returns about how many bytes the versions take, and how many they took
// after the last Sweep by any client. It reads nothing.
func (s *Store) Growth() (now, collected int64) { return s.snapshot.bytes, s.snapshot.kept }

// Sweep ends a collection: in one commit, on all the servers, it deletes the
// objects that are not live, and counts them. It needs the lock, and keeps it. The
// versions that no client can see are pruned once the lock has been given up.
func (s *Store) Sweep(live func(pstore.Key) bool) (freed int64, err error) {
	err = s.publish(false, func(c *commit) error {
		c.sweep, c.next.bytes, freed = true, 0, 0
		for _, v := range s.servers {
			for obj, err := range s.snapshot.scan(v, 0, math.MaxInt64, false, c.read) {
				if err != nil {
					return err
				}
				if live(obj.Key) {
					c.next.bytes += rowBytes + obj.size
					continue
				}
				if err := c.remove(v.number, obj.Key); err != nil {
					return err
				}
				c.next.deleted, c.written, freed = c.next.generation, nil, freed+1
			}
		}
		c.next.kept = c.next.bytes
		return nil
	})
	if err != nil {
		return 0, err
	}
	s.pruneDue = true
	return freed, nil
}

// Compact prunes, and has each server make the room ready for use again.
func (s *Store) Compact(progress func(done, total int64)) error {
	if err := s.changeable(0); err != nil {
		return err
	}
	if s.pruneDue || s.snapshot.generation != s.pruned {
		if err := s.prune(); err != nil {
			return err
		}
	}
	for i, v := range s.servers {
		if err := v.run(wire.Statement{SQL: `vacuum (skip_locked) pvm.versions, pvm.commits`, Slow: true}, nil); err != nil {
			return err
		}
		progress(int64(i+1), int64(len(s.servers)))
	}
	return nil
}

// keptCommits is how many commits stay listed, for a writer that was cut off to ask about.
const keptCommits = 100_000

var (
	moveHorizon = wire.Statement{SQL: `update pvm.server set horizon = greatest(horizon, $1), prunings = prunings + 1`}
	selectPins  = wire.Statement{SQL: `select distinct id - $1 from ` + advisorySQL + ` where id between $1 and $2`}
	// A version is seen from its generation until that of the next.
	deleteReplaced = wire.Statement{Slow: true, SQL: `
		delete from pvm.versions v
		using (select key, generation, lead(generation) over (partition by key order by generation) as next from pvm.versions) w
		where w.next <= $1 and not exists (select from unnest($2) pin where pin >= w.generation and pin < w.next)
			and v.key = w.key and v.generation = w.generation`}
	// The deletion of a chosen key, one below $2, stays on record. Clients look for such
	// keys unprompted, so one whose state has lapsed must tell "gone" from "never there".
	deleteAbsent = wire.Statement{Slow: true, SQL: `
		delete from pvm.versions v where data is null and generation <= $1 and key >= $2
			and not exists (select from pvm.versions where key = v.key and generation < v.generation)`}
	deleteCommits = wire.Statement{SQL: `delete from pvm.commits where generation < $1 and generation <> all($2)`, Slow: true}
	// A snapshot is pinned until its row is there, so this must come after selectPins.
	selectNamed = wire.Statement{SQL: `select generation from pvm.snapshots`}
)

// prune deletes the versions that were replaced up to the snapshot, and that no
// pinned state sees. Writers go on meanwhile.
func (s *Store) prune() error {
	s.pruneDue = false
	horizon := s.snapshot.generation
	var pins []int64
	err := s.home.do(func() error {
		s.queueUnpin()
		if err := s.home.conn.Run(moveHorizon, nil, wire.Int(horizon)); err != nil {
			return err
		}
		pins = nil
		add := func(r wire.Row) { pins = append(pins, r.Int(0)) }
		if s.home.conn.Queue(selectPins, add, wire.Int(pinLocks), wire.Int(pinLocks+horizon)); s.format == format {
			s.home.conn.Queue(selectNamed, add)
		}
		return s.home.conn.Wait()
	})
	// The home comes last, since the others may need its list of commits.
	for _, v := range slices.Backward(s.servers) {
		if err != nil {
			return err
		}
		err = v.do(func() error { return v.prune(horizon, pins) })
	}
	if err == nil {
		s.pruned = horizon
	}
	return err
}

func (v *server) prune(horizon int64, pins []int64) error {
	if v.number > 0 {
		// The row with the horizon is locked by any transaction left in doubt.
		if err := v.store.home.connect(); err != nil {
			return err
		} else if err := cmp.Or(v.settleAll(), v.catchUp(v.store.snapshot.state)); err != nil {
			return err
		}
		if v.store.format == format {
			if err := v.clearStaged(); err != nil {
				return err
			}
		}
		if err := v.conn.Run(moveHorizon, nil, wire.Int(horizon)); err != nil {
			return err
		}
	}
	v.conn.Queue(wire.Statement{SQL: `select pg_advisory_xact_lock($1)`}, nil, wire.Int(pruneLock))
	v.conn.Queue(deleteReplaced, nil, wire.Int(horizon), wire.Ints(pins))
	v.conn.Queue(deleteAbsent, nil, wire.Int(horizon), wire.Int(pstore.ChosenKeys))
	return v.conn.Run(deleteCommits, nil, wire.Int(horizon-keptCommits), wire.Ints(pins))
}
