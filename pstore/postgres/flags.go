package postgres

import (
	"fmt"

	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/pstore/postgres/internal/wire"
)

// Raise implements pstore.Flags.
func (s *Store) Raise(flag pstore.Flag) (raised bool, err error) {
	if flag > pstore.MaxFlag {
		return false, s.home.named(fmt.Errorf("there is no flag %d: the highest is %d", flag, pstore.MaxFlag))
	}
	if s.session.flags[flag] {
		return s.broken == nil, s.broken
	}
	err = s.home.do(func() (err error) {
		raised, err = s.take(flagLocks + int64(flag))
		return err
	})
	if raised && err == nil {
		s.session.flags[flag] = true
	}
	return raised && err == nil, err
}

// Lower implements pstore.Flags.
func (s *Store) Lower(flag pstore.Flag) error {
	if s.session.flags[flag] {
		delete(s.session.flags, flag)
		s.release(flagLocks + int64(flag))
	}
	return s.broken
}

// Raised implements pstore.Flags.
func (s *Store) Raised(first, last pstore.Flag) (count int, err error) {
	err = s.home.run(countFlags, func(r wire.Row) { count = int(r.Int(0)) },
		wire.Int(flagLocks+int64(min(first, pstore.MaxFlag+1))), wire.Int(flagLocks+int64(min(last, pstore.MaxFlag))))
	return count, err
}
