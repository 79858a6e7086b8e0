package postgres

import (
	"context"
	"fmt"
	"io/fs"
	"iter"
	"math"

	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/pstore/postgres/internal/wire"
)

// Stats implements pstore.Whole. It reads every server's index of keys.
func (s *Store) Stats() (pstore.Stats, error) {
	w := s.snapshot
	stats := pstore.Stats{Generation: uint64(w.generation)}
	for _, v := range s.servers {
		figures := pstore.ServerStats{Name: v.name}
		err := w.read(v, func() {
			v.conn.Queue(wire.Statement{SQL: `
				select pg_total_relation_size('pvm.versions') + pg_total_relation_size('pvm.commits'), (select next_serial - 1 from pvm.server), count(*)
				from (select distinct on (key) data is not null as present from pvm.versions where generation <= $1 order by key desc, generation desc) v
				where present`}, func(r wire.Row) {
				figures.Bytes, stats.Serial, figures.Objects = r.Int(0), max(stats.Serial, uint64(r.Int(1))), r.Int(2)
			}, wire.Int(w.generation))
		})
		if err == nil && w.lapsed {
			err = v.named(errLapsed)
		}
		if err != nil {
			return pstore.Stats{}, err
		}
		stats.Servers = append(stats.Servers, figures)
		stats.FileBytes += figures.Bytes
		stats.Objects += figures.Objects
	}
	return stats, nil
}

// Check implements pstore.Whole. It reports a server that is not the store's or
// lacks a commit, a row that is malformed, and an object on the wrong server.
func (s *Store) Check(report func(error)) {
	w := s.snapshot
	for _, v := range s.servers {
		for obj, err := range w.scan(v, 0, math.MaxInt64, true, w.read) {
			if err != nil {
				report(err)
			} else if right := w.serverOf(obj.Key); right != v {
				report(v.named(fmt.Errorf("%w: it has object %d, which belongs on server %d", pstore.ErrDamaged, obj.Key, right.number+1)))
			}
		}
	}
}

// CreateCopy copies the snapshot of any store to the servers, under the same keys
// and in one commit, and reads it back. If they have a store that has ever been
// committed to, the error matches fs.ErrExist.
func CreateCopy(urls []string, from pstore.Whole) error {
	stats, err := from.Stats()
	if err != nil {
		return err
	}
	s, err := Open(urls, Options{Create: true})
	if err != nil {
		return err
	}
	defer s.Close()
	if err := s.Lock(context.Background()); err != nil {
		return err
	}
	if s.session.newest.generation != 0 {
		return s.home.named(fmt.Errorf("the database has a store already: %w", fs.ErrExist))
	}
	err = s.publish(true, func(c *commit) error {
		c.serial = stats.Serial
		err := c.write(pstore.Changes{Objects: from.Objects()})
		c.next.kept = c.next.bytes // so that the growth does not start a collection
		return err
	})
	if s.Unlock(); err != nil {
		return err
	}
	return s.requireEqual(from)
}

func (s *Store) requireEqual(other pstore.Whole) error {
	unequal := s.home.named(fmt.Errorf("%w: the copy does not read back as it was written", pstore.ErrDamaged))
	next, stop := iter.Pull2(s.Objects())
	defer stop()
	for want, err := range other.Objects() {
		if err != nil {
			return err
		}
		if got, err, ok := next(); err != nil {
			return err
		} else if !ok || !same(got, want) {
			return unequal
		}
	}
	if _, err, more := next(); err != nil || !more {
		return err
	}
	return unequal
}
