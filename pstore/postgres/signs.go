package postgres

import (
	"fmt"

	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/pstore/postgres/internal/wire"
)

var (
	showSign    = wire.Statement{Name: "show", SQL: `select true from pg_advisory_lock_shared($1)`}
	hideSign    = wire.Statement{Name: "hide", SQL: `select pg_advisory_unlock_shared($1)`}
	selectSigns = wire.Statement{SQL: `select distinct id - $1 from ` + advisorySQL + ` where id between $1 and $2 and pid <> pg_backend_pid()`}
)

// Show implements pstore.Signs.
func (s *Store) Show(sign pstore.Sign) error {
	if sign > pstore.MaxSign {
		return s.home.named(fmt.Errorf("there is no sign %d: the highest is %d", sign, pstore.MaxSign))
	}
	if s.session.signs[sign] {
		return s.broken
	}
	err := s.home.run(showSign, nil, wire.Int(signLocks+int64(sign)))
	if err == nil {
		s.session.signs[sign] = true
	}
	return err
}

// Hide implements pstore.Signs.
func (s *Store) Hide(sign pstore.Sign) {
	if conn := s.home.conn; s.session.signs[sign] && conn.Alive() && conn.Run(hideSign, nil, wire.Int(signLocks+int64(sign))) != nil {
		conn.Close() // which hides it too
	}
	delete(s.session.signs, sign)
}

// Shown implements pstore.Signs.
func (s *Store) Shown() (signs []pstore.Sign, err error) {
	err = s.home.do(func() error {
		signs = nil
		return s.home.conn.Run(selectSigns, func(r wire.Row) { signs = append(signs, pstore.Sign(r.Int(0))) },
			wire.Int(signLocks), wire.Int(signLocks+int64(pstore.MaxSign)))
	})
	return signs, err
}
