// Package postgres is the pstore.Store that lives on PostgreSQL servers.
//
// Each commit has the next generation, and adds a version of each object that it
// writes. A snapshot is only a generation: it sees each key's last version up to
// there, on whichever server, and keeps no transaction open.
//
// The first server is the home. It holds the list of commits, and the clients'
// advisory locks, which end with their connections.
//
// Invariant: a commit has happened if and only if the home lists it. Before that
// its versions on every other server are staged or prepared, and no client reads a server
// that has yet to apply a commit of its snapshot.
//
// docs/reference/postgres.md gives the schema, the promises and the caveats.
package postgres

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/pstore/postgres/internal/wire"
)

// Options say how to open a store. The zero value opens an existing one.
type Options struct {
	// Create makes a new store if the servers have none.
	Create bool
	// CacheSize bounds the bytes of fetched objects kept in memory; 64 MB if zero.
	CacheSize int64
	// Patience is how long a server may be silent, and then how long to go on trying one
	// that has gone away; 30 seconds if zero.
	Patience time.Duration
	// At, if not empty, names a snapshot to read in place of the newest state.
	At string
	// Context, if set, returns the context of the work in hand. Once that has ended, a server that is
	// silent for most of a second is given up, and nothing is tried more than twice.
	Context func() context.Context
}

// A Store is one client of a store on PostgreSQL.
type Store struct {
	options Options
	id      int64 // which tells this store's servers from another's
	format  int64 // of the home's schema
	servers []*server
	home    *server

	snapshot *view
	updates  map[*update]bool // those in hand
	session  session
	serials  serials
	pruneDue bool  // a sweep has left versions to delete once the lock is free
	pruned   int64 // the generation up to which this client last did so

	news        *news // nil until it is asked for
	wantsBodies bool  // the last offer passed changes to what is cached

	traffic          wire.Traffic
	commits, fetches int64
	broken           error // why the client can do no more
}

var _ interface {
	pstore.Whole
	pstore.Offering
	pstore.Telling
} = (*Store)(nil)

// Open opens the store on the servers with the URLs, which every client must
// give in the same order. If there is none and o.Create is not set, the error
// matches fs.ErrNotExist. A role that may only select opens it for reading.
func Open(urls []string, o Options) (*Store, error) {
	if len(urls) == 0 || len(urls) > pstore.MaxServers {
		return nil, fmt.Errorf("a store has from 1 to %d servers, not %d", pstore.MaxServers, len(urls))
	}
	o.CacheSize, o.Patience = cmp.Or(o.CacheSize, 64<<20), cmp.Or(o.Patience, 30*time.Second)
	if o.Context == nil {
		o.Context = context.Background
	}
	s := &Store{options: o, updates: map[*update]bool{}, session: newSession()}
	for number, url := range urls {
		server, err := newServer(s, number, url)
		if err != nil {
			return nil, err
		}
		s.servers = append(s.servers, server)
	}
	s.home = s.servers[0]
	// A server that is away is not waited for, but one that has a table locked is.
	var err error
	busy := s.persist(context.Background(), func() error {
		if err = s.open(); wire.Code(err) != lockNotGiven {
			return nil
		}
		s.snapshot, s.session = nil, newSession()
		s.home.conn.Close()
		s.disconnectOthers()
		return err
	})
	if err = cmp.Or(busy, err); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

func (s *Store) open() error {
	if err := s.findOrCreate(); err != nil {
		return err
	}
	if s.format < format && s.options.At == "" {
		if err := s.migrate(); err != nil {
			return s.home.named(err)
		}
	}
	first, err := s.readFirst()
	if err != nil {
		return s.home.named(err)
	}
	s.snapshot = newView(s, first)
	return s.snapshot.readPolicies()
}

func (s *Store) readFirst() (*state, error) {
	if s.options.At != "" {
		return s.named(s.options.At)
	}
	first, err := s.readNewest()
	if err != nil || s.format == format {
		return first, err
	}
	// Now that this client has a pin no other will migrate the store, but one may just have.
	id, err := s.home.identify()
	if s.format = id.format; err == nil && s.format == format {
		return s.readNewest()
	}
	return first, err
}

// Load implements pstore.Store.
func (s *Store) Load(key pstore.Key, obj *pstore.Object) error { return s.snapshot.load(key, obj) }

// Counters implements pstore.Store.
func (s *Store) Counters() pstore.Counters {
	return pstore.Counters{
		BytesRead: s.traffic.BytesRead, BytesWritten: s.traffic.BytesWritten, Commits: s.commits,
		RoundTrips: s.traffic.RoundTrips, Fetches: s.fetches,
	}
}

var errClosed = errors.New("the store is closed")

// Close implements pstore.Store.
func (s *Store) Close() error {
	if s.broken == nil && s.snapshot != nil && s.home.conn.Alive() {
		s.returnSerials()
		// The server would do this too, but perhaps not before the next client asks.
		_ = s.home.conn.Run(wire.Statement{SQL: "select pg_advisory_unlock_all()"}, nil)
	}
	if s.news != nil {
		s.news.stop()
	}
	for _, server := range s.servers {
		server.conn.Close()
	}
	s.broken = s.home.named(errClosed)
	return nil
}
