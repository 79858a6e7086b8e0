package postgres

import (
	"context"
	"fmt"
	"io/fs"
	"iter"

	"github.com/pvm/pvm/pstore"
)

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
