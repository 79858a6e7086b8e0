package postgres

import (
	"context"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"strings"

	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/pstore/postgres/internal/wire"
)

// format is the version of the schema.
const format = 2

// schema is version 1, to which migrate.go adds. It is the same on every server, but only the home has rows in commits.
var schema = [...]string{
	// "if not exists" would need the right to create one, even where somebody else has.
	`do $$ begin if to_regnamespace('pvm') is null then create schema pvm; end if; end $$`,
	`create table pvm.server (
		format      bigint not null,
		store       bigint not null, -- a random number, the same on all of a store's servers
		number      bigint not null, -- from 0, which is the home
		applied     bigint not null, -- elsewhere than the home: the last generation written here
		horizon     bigint not null, -- older states are whole here only if they were pinned
		prunings    bigint not null, -- how often that has been set
		next_serial bigint not null  -- on the home: the first that has not been leased
	)`,
	`create table pvm.versions (
		key        bigint,
		generation bigint,
		refs       bigint[], -- both null for a key that is deleted, or has moved to another server
		data       bytea,
		primary key (key, generation)
	)`,
	// The sum keeps the planner from taking this index to find one key's version.
	`create index changes on pvm.versions ((generation + 0), key)`,
	`create table pvm.commits (
		generation bigint primary key,
		token      bigint not null,   -- a random number, by which its writer knows it
		deleted    bigint not null,   -- the last generation that deleted objects
		policies   bigint not null,   -- and the last that wrote the policies
		bytes      bigint not null,   -- about how many the versions take
		kept       bigint not null,   -- and how many they took after the last collection
		written    bigint[] not null, -- for each server, the last generation that wrote to it
		tokens     bigint[] not null  -- and that commit's token: the decision on what is prepared there
	)`,
}

// An identity is what a database says of itself.
type identity struct {
	exists        bool
	store, number int64
	servers       int64 // on the home, once the store has been made
	format        int64
	writable      bool
	owned         bool // so that this role may change the schema
}

func (v *server) identify() (id identity, err error) {
	var version int64
	err = v.conn.Run(wire.Statement{SQL: `select format::bigint from pvm.server`}, func(r wire.Row) { version = r.Int(0) })
	switch code := wire.Code(err); {
	case code == noSuchTable:
		return id, nil
	case code == notPermitted || err != nil && !strings.HasPrefix(code, badStatement) && !strings.HasPrefix(code, badValue):
		return id, err
	case err != nil || version < 1:
		return id, fmt.Errorf("%w: its table pvm.server is something else", pstore.ErrNotStore)
	case version > format:
		return id, fmt.Errorf("%w: its schema has version %d, and this program knows %d", pstore.ErrNewer, version, format)
	}
	err = v.conn.Run(wire.Statement{SQL: `
		select store, number, (select cardinality(written)::bigint from pvm.commits order by generation desc limit 1),
			has_table_privilege('pvm.commits', 'insert') and current_setting('transaction_read_only') = 'off',
			has_schema_privilege('pvm', 'create') and (select pg_has_role(relowner, 'usage') from pg_class where oid = 'pvm.commits'::regclass)
		from pvm.server`}, func(r wire.Row) { id = identity{true, r.Int(0), r.Int(1), r.Int(2), version, r.Bool(3), r.Bool(4)} })
	return id, err
}

// requireIdentity refuses a database that is not the one that the store has in that place.
func (v *server) requireIdentity() error {
	id, err := v.identify()
	switch {
	case err != nil:
		return err
	case !id.exists:
		return fmt.Errorf("%w: it should be server %d of the store, but has no schema pvm", pstore.ErrDamaged, v.number+1)
	case v.number == 0:
		v.store.format = id.format
	}
	return v.require(id)
}

func (v *server) require(id identity) error {
	switch {
	case id.store != v.store.id:
		return fmt.Errorf("%w: it is listed as server %d, but is part of another store", pstore.ErrNotStore, v.number+1)
	case id.number != int64(v.number):
		return fmt.Errorf("%w: it is server %d of its store, but is listed as server %d; list each once, in the order in which the store was made",
			pstore.ErrNotStore, id.number+1, v.number+1)
	case id.servers != 0 && id.servers != int64(len(v.store.servers)):
		return fmt.Errorf("%w: its store has %d servers, and the list has %d; to change the number, use pvm store copy",
			pstore.ErrNotStore, id.servers, len(v.store.servers))
	}
	return nil
}

// findOrCreate connects to the home of a store that exists.
func (s *Store) findOrCreate() error {
	if err := s.home.dial(); err != nil {
		return s.home.named(err)
	}
	id, err := s.home.identify()
	if err == nil && id.servers == 0 && id.number == 0 {
		if !s.options.Create || s.options.At != "" {
			return s.home.named(fmt.Errorf("the database has no store: %w", fs.ErrNotExist))
		}
		if err = s.create(); err == nil {
			id, err = s.home.identify()
		}
	}
	if err == nil {
		s.id, s.format, s.session.readOnly = id.store, id.format, !id.writable
		err = s.home.require(id)
	}
	return s.home.named(err)
}

// create makes the store, or finishes making it, unless another client does so
// first. It exists from the moment that the home lists generation 0.
func (s *Store) create() error {
	for !s.session.holding {
		if err := s.tryLock(context.Background(), func() {}); err != nil {
			return err
		}
	}
	defer s.Unlock()
	for _, v := range s.servers[1:] {
		if err := v.dial(); err != nil {
			return v.named(err)
		}
	}
	s.id, s.format = rand.Int64(), format
	for _, v := range s.servers {
		id, err := v.identify()
		if v.number == 0 && id.exists {
			s.id = id.store
		}
		if err == nil && id.exists {
			err = v.require(id)
			s.format = min(s.format, id.format) // an earlier release may have begun the work
		} else if err == nil {
			err = v.createSchema()
		}
		if err != nil || id.servers != 0 {
			s.disconnectOthers()
			return v.named(err)
		}
	}
	s.queueDecision(&state{written: make([]int64, len(s.servers)), tokens: make([]int64, len(s.servers))}, wire.NullInts(), false)
	return s.home.conn.Wait()
}

// disconnectOthers drops the connections that have not been identified.
func (s *Store) disconnectOthers() {
	for _, v := range s.servers[1:] {
		v.conn.Close()
	}
}

func (v *server) createSchema() error {
	for _, statement := range schema {
		v.conn.Queue(wire.Statement{SQL: statement}, nil)
	}
	v.conn.Queue(wire.Statement{SQL: `insert into pvm.server values (1, $1, $2, 0, 0, 0, $3)`}, nil, wire.Int(v.store.id), wire.Int(v.number), wire.Int(pstore.ChosenKeys))
	if v.store.format == format {
		v.queueVersion2()
	}
	err := v.conn.Wait()
	if wire.Code(err) == notPermitted {
		return fmt.Errorf("%w; give the role CREATE on the database, or make a schema pvm that it owns", err)
	}
	return err
}
