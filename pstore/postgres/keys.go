package postgres

import (
	"fmt"

	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/pstore/postgres/internal/wire"
)

// serials is the range that has been leased to this client and not given out.
type serials struct {
	next, end, leased uint64
	passed            uint64 // no later lease has a lower serial
}

// Leases grow quickly, so that a commit needs few however large it is. What is
// left of the last goes back if no other client has had one since.
const leastLease, leaseGrowth, mostLease = 1 << 10, 1 << 7, 1 << 24

var (
	leaseSerials = wire.Statement{Name: "lease", SQL: `update pvm.server set next_serial = next_serial + $1 returning next_serial`}
	passSerial   = wire.Statement{Name: "pass", SQL: `update pvm.server set next_serial = $1 + 1 where next_serial <= $1`}
)

// NewKey implements pstore.Store.
func (s *Store) NewKey(group pstore.Group) (pstore.Key, error) {
	if err := s.changeable(group); err != nil {
		return 0, err
	}
	n := &s.serials
	if n.next == n.end {
		count, end := min(max(leaseGrowth*n.leased, leastLease), mostLease), uint64(0)
		if err := s.home.run(leaseSerials, func(r wire.Row) { end = uint64(r.Int(0)) }, wire.Int(count)); err != nil {
			return 0, err
		}
		*n = serials{end - count, end, count, n.passed}
	}
	first, last := group.Keys()
	if n.next > last.Serial() {
		return 0, s.home.named(fmt.Errorf("%w: it has no keys left", pstore.ErrFull))
	}
	n.next++
	return first + pstore.Key(n.next-1), nil
}

func (s *Store) returnSerials() {
	if n := s.serials; n.next < n.end {
		// If this is lost, so are only the serials.
		s.home.conn.Queue(wire.Statement{SQL: `select set_config('synchronous_commit', 'off', true)`}, nil)
		_ = s.home.conn.Run(wire.Statement{SQL: `update pvm.server set next_serial = $1 where next_serial = $2`}, nil, wire.Int(n.next), wire.Int(n.end))
	}
}
