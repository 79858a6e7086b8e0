package postgres

import (
	"fmt"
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
				where present`, Slow: true}, func(r wire.Row) {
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
