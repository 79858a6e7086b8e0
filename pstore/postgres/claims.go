package postgres

import (
	"fmt"
	"strings"

	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/pstore/postgres/internal/wire"
)

// take takes an exclusive advisory lock if it is free.
func (s *Store) take(lock int64) (got bool, err error) {
	err = s.home.conn.Run(tryForLock, func(r wire.Row) { got = r.Bool(0) }, wire.Int(lock))
	return got, err
}

// Claim implements pstore.Store.
func (s *Store) Claim(group pstore.Group) error {
	if err := s.changeable(group); err != nil || s.session.claims[group] {
		return err
	}
	return s.home.do(func() error { return s.claim(group) })
}

func (s *Store) claim(group pstore.Group) error {
	if got, err := s.take(claimLocks + int64(group)); err != nil {
		return err
	} else if !got {
		return s.refusal(group)
	}
	if err := s.home.conn.Run(waitForLock, nil, wire.Int(claimSigns+int64(group))); err != nil {
		s.home.conn.Close() // so that no half of the claim is left
		return err
	}
	s.session.claims[group] = true
	return nil
}

// refusal returns the error that names a group's claimant.
func (s *Store) refusal(group pstore.Group) error {
	holder, err := s.holder(claimLocks + int64(group))
	if err != nil {
		return err
	}
	return fmt.Errorf("%w: %s is writing to that database", pstore.ErrLocked, holder)
}

// holder names the process that has an exclusive lock, as well as it can.
func (s *Store) holder(lock int64) (name string, err error) {
	name = "another process"
	err = s.home.conn.Run(wire.Statement{SQL: `select application_name from ` + advisorySQL + ` join pg_stat_activity using (pid) where id = $1`},
		func(r wire.Row) {
			if process, ok := strings.CutPrefix(string(r[0]), clientPrefix); ok {
				name = "process " + process
			}
		}, wire.Int(lock))
	return name, err
}

// Claimed implements pstore.Store.
func (s *Store) Claimed(group pstore.Group) error {
	if s.broken != nil {
		return s.broken
	}
	if s.session.claims[group] && s.snapshot.generation < s.session.claimedFrom {
		return s.home.named(fmt.Errorf("the connection was lost, and the claim on a database with it: %w", pstore.ErrConflict))
	}
	if s.session.newest != nil {
		if s.session.unclaimed[group] = true; s.session.foreseen[group] {
			return nil
		}
	}
	return s.home.do(func() error {
		free := false
		err := s.home.conn.Run(probeClaims, func(r wire.Row) { free = r.Bool(1) }, wire.Ints([]pstore.Group{group}), wire.Int(claimSigns))
		if err != nil || free {
			return err
		}
		return s.refusal(group)
	})
}

// Release implements pstore.Store.
func (s *Store) Release(group pstore.Group) error {
	if s.session.claims[group] {
		delete(s.session.claims, group)
		s.release(claimSigns+int64(group), claimLocks+int64(group))
	}
	return s.broken
}

// release gives up exclusive locks, by closing the connection if all else fails.
func (s *Store) release(locks ...int64) {
	if conn := s.home.conn; conn.Alive() {
		for _, lock := range locks {
			conn.Queue(releaseLock, nil, wire.Int(lock))
		}
		if conn.Wait() != nil {
			conn.Close()
		}
	}
}
